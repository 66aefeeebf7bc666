import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { fetchDueLogos } from '../../src/feeds/covers/fetcher.ts';
import { scaleImage } from '../../src/feeds/covers/scale.ts';
import { childScaler } from '../../src/feeds/covers/scaler.ts';
import { Jimp, picture, subscriber, useDirectory } from '../support/feed-reading.ts';
import { eventually, reply, rss, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';

const host = useMockHost();
const feedWith = (path, image) => host.serve('/f', rss('Tea', `<itunes:image href="${host.serve(path, image)}"/>`));
const GIF = Buffer.from('R0lGODlhAQABAIAAAP///wAAACwAAAAAAQABAAACAkQBADs=', 'base64');

test.each([
  ['image/jpeg', 0x336699ff],
  ['image/png', 0x33669980],
])('artwork of type %s is scaled and served without credentials', (type, color) =>
  withServer({ feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true' } }, async (server) => {
    const app = await subscriber(server, [
      feedWith('/art', reply(200, { 'content-type': 'text/html' }, await picture(600, 300, type, color))),
    ]);
    await eventually(async () => (await app.podcasts())[0].logo_url);
    const [[usual], [larger]] = [await app.podcasts(), await app.ok('GET', '/toplist.json?scale_logo=100')];
    const sizes = [];
    for (const url of [usual.logo_url, usual.scaled_logo_url, larger.scaled_logo_url]) {
      const { headers, bytes } = await server.client().get(new URL(url).pathname);
      expect(headers).toMatchObject({
        'content-type': type,
        'x-content-type-options': 'nosniff',
        'cache-control': expect.stringContaining('max-age'),
      });
      const { width, height } = await Jimp.fromBuffer(bytes);
      sizes.push(`${width}x${height}`);
    }
    expect(sizes).toEqual(['512x256', '64x32', '128x64']);
    for (const path of ['/logos/guess/64', '/logos/%00/64', new URL(usual.logo_url).pathname.replace(/512$/, 'big')]) {
      expect((await server.client().get(path)).status).toBe(404);
    }
  }),
);

test('artwork waits until no feed is being read', () =>
  withServer({ feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true' } }, async (server) => {
    let slow;
    const app = await subscriber(server, [feedWith('/art', GIF), host.serve('/slow', (_req, res) => (slow = res))]);
    const tea = async () => (await app.podcasts()).find(({ title }) => title === 'Tea');
    await eventually(async () => slow && tea());
    // Artwork is looked for every second.
    await sleep(1_500);
    expect(host.requestsFor('/art')).toEqual([]);
    slow.end(rss('Slow'));
    await eventually(async () => (await tea()).logo_url);
  }));

describe('the scaler', () => {
  const plain = (width, height, channels = 3) => sharp({ create: { width, height, channels, background: '#336699' } });

  test.each([
    ['a JPEG of 5000 pixels', () => plain(5000, 5000).jpeg(), '512x512'],
    ['a WebP', () => plain(1500, 750).webp({ effort: 0 }), '512x256'],
    ['an AVIF', () => plain(600, 300).avif({ effort: 0 }), '512x256'],
    ['a small GIF', () => plain(40, 20).gif(), '40x20'],
    ['a JPEG for print', () => plain(600, 300).toColourspace('cmyk').withIccProfile('cmyk').jpeg(), '512x256'],
    ['a JPEG on its side', () => plain(600, 300).withMetadata({ orientation: 6 }).jpeg(), '256x512'],
    ['an opaque PNG of 16 bits', () => plain(600, 1, 4).toColourspace('rgb16').png(), '512x1'],
  ])('reads %s', async (_name, make, size) => {
    const source = await make().toBuffer();
    const [{ image, media_type }] = await scaleImage(source);
    const { data, info } = await sharp(image).raw().toBuffer({ resolveWithObject: true });
    expect([media_type, `${info.width}x${info.height}`]).toEqual(['image/jpeg', size]);
    const colour = await sharp(source).resize(1, 1).removeAlpha().raw().toBuffer();
    colour.forEach((value, channel) => expect(Math.abs(data[channel] - value)).toBeLessThan(4));
  });

  test('reads a grey image', async () => {
    expect(await scaleImage(await plain(64, 64).toColourspace('b-w').png().toBuffer())).toHaveLength(5);
  });

  test.each([
    ['SVG', () => Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'), /unsupported/],
    ['TIFF', () => plain(9, 9).tiff().toBuffer(), /unsupported/],
    ['too many pixels', () => plain(8193, 8193).jpeg({ optimiseCoding: false }).toBuffer(), /pixel limit/],
  ])('refuses %s', async (_name, make, reason) => {
    await expect(scaleImage(await make())).rejects.toThrow(reason);
  });
});

describe('the stored logo', () => {
  const server = useDirectory();
  async function logoKey(after = 0) {
    await server.readFeeds({ after });
    const done = new AbortController();
    await fetchDueLogos(server.reading, childScaler(done.signal));
    done.abort();
    return (await server.ctx.store.db.selectFrom('podcasts').select('logo_key').executeTakeFirst()).logo_key;
  }

  test.each([
    ['SVG', async () => '<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'],
    ['cut off', async () => (await picture(64, 64, 'image/png')).subarray(0, 40)],
    ['enormous', async () => (await picture(1, 1, 'image/png')).fill(1, 17, 18).fill(1, 21, 22)],
    ['missing', async () => reply(404, {}, GIF)],
  ])('is absent if the artwork is %s', async (_name, image) => {
    await server.subscriber([feedWith('/art', await image())]);
    expect([await logoKey(), host.requestsFor('/art').length]).toEqual([null, 1]);
  });

  test('is made for each good image, whatever came before it', async () => {
    const feeds = [GIF, 'no image', GIF, GIF].map((image, n) =>
      host.serve(`/${n}`, rss(`${n}`, `<itunes:image href="${host.serve(`/art${n}`, image)}"/>`)),
    );
    await server.subscriber(feeds);
    await logoKey();
    const without = server.ctx.store.db.selectFrom('podcasts').select('title').where('logo_key', 'is', null);
    expect(await without.execute()).toEqual([{ title: '1' }]);
  });

  test("is the feed's other image while the first is dead", async () => {
    const spare = `<image><url>${host.serve('/spare', GIF)}</url></image>`;
    await server.subscriber([host.serve('/f', rss('Tea', `<itunes:image href="${host.url}/art"/>${spare}`))]);
    const first = await logoKey();
    host.serve('/art', Buffer.concat([GIF, Buffer.of(0)]));
    expect(new Set([null, first, await logoKey(4 * 86_400)]).size).toBe(3);
  });

  test('keeps its key until the artwork changes, and goes with it', async () => {
    await server.subscriber([feedWith('/art', GIF)]);
    const first = await logoKey();
    expect(await logoKey(31 * 86_400)).toBe(first);
    feedWith('/new', Buffer.concat([GIF, Buffer.of(0)]));
    expect([first, null]).not.toContain(await logoKey(86_400));
    host.serve('/f', rss('Tea'));
    expect([await logoKey(86_400), await server.ctx.store.db.selectFrom('logos').select('size').execute()]).toEqual([
      null,
      [],
    ]);
  });
});
