import { createJimp } from '@jimp/core';
import png from '@jimp/js-png';
import { eventually, rss } from './mock-host.ts';

/** For a server whose every feed, artwork and media URL is on a mock host. */
export const READS_FEEDS = { feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true' } };

const Jimp = createJimp({ formats: [png] });
const COLOURS = [
  [0x16324fff, 0xf2a541ff],
  [0xf4e3c1ff, 0xc8412bff],
  [0x1f5c4aff, 0xbfe3b4ff],
  [0x3b2a5cff, 0xf28fb1ff],
  [0xe9b730ff, 0x27231fff],
  [0xd9ecf2ff, 0x1b6ca8ff],
  [0x8c2f39ff, 0xfcd5b5ff],
];
const SHAPES = [
  (x, y) => Math.floor(Math.hypot(x, y) * 7) % 2 === 1,
  (x, y) => (y < 0.2 ? Math.hypot(x, y - 0.2) < 0.65 : Math.floor(y * 9) % 2 === 0),
  (x, y) => Math.floor((y + 2 + Math.sin(x * 5) / 7) * 3.5) % 2 === 0,
  (x, y) => Math.hypot(x, y) < 0.65 && Math.hypot(x - 0.35, y + 0.2) > 0.5,
  (x, y) =>
    Math.abs(x) < 0.7 && (x + 1) % 0.25 > 0.11 && Math.abs(y) < 0.25 + Math.abs(Math.sin(Math.floor(x * 4) * 2)) / 2.5,
];

/** A made-up cover: one of a few patterns, in two colours. */
export function artworkOf(index, size = 384) {
  const [image, colours] = [new Jimp({ width: size, height: size }), COLOURS[index % COLOURS.length]];
  image.scan((x, y) => {
    const isInk = SHAPES[index % SHAPES.length]((2 * x) / size - 1, (2 * y) / size - 1);
    image.setPixelColor(colours[Number(isInk)], x, y);
  });
  return image.getBuffer('image/png');
}

/** Episode `n`, of half an hour, whose media is on the host. */
export const hostedItem = (
  host,
  n,
  {
    title = `Episode ${n}`,
    url = `${host.url}/${n}.mp3`,
    at = 1_700_000_000 + n * 3600,
    seconds = 1800,
    more = '',
  } = {},
) =>
  `<item><title>${title}</title><guid>g${n}</guid><pubDate>${new Date(at * 1000).toUTCString()}</pubDate>` +
  `<enclosure url="${url}" type="audio/mpeg"/><itunes:duration>${seconds}</itunes:duration>${more}</item>`;

const CATEGORIES = ['Science', 'History', 'Arts', 'Society', 'Music'];
const MAKERS = ['Lantern Audio', 'Attic Radio', 'Tin Roof Studio', 'Low Tide Media'];
const BLURB =
  'Each week, one ordinary thing and the long story of how it came to be, told by the people who know it best.';

/** Serves each podcast's feed, with the episodes that the plays name, and weekly ones up to `least` in all. */
export async function publish(host, podcasts, plays, withArtwork, { least, now }) {
  const byFeed = Map.groupBy(new Map(plays.map((play) => [play.episode, play])).values(), (play) => play.podcast);
  for (const [index, [title, url]] of podcasts.entries()) {
    const episodes = (byFeed.get(url) ?? []).map(({ episode, timestamp, total }, n) => {
      const name = /([\w-]+)\.mp3/
        .exec(episode)[1]
        .replaceAll('-', ' ')
        .replace(/^./, (first) => first.toUpperCase());
      const more = `<description>${BLURB}</description>`;
      return hostedItem(host, n, { title: name, url: episode, at: timestamp - 86_400, seconds: total, more });
    });
    for (let n = episodes.length, week = 0; n < least; n++, week++) {
      const more = `<description><![CDATA[<p>${BLURB}</p><ul><li>2:10 How it began</li><li>14:30 <a href="${host.url}/">Who knows it best</a></li></ul>]]></description>`;
      const at = now - week * 7 * 86_400 - index * 3000;
      episodes.push(hostedItem(host, n, { url: `${host.url}/${index}/${n}.mp3`, at, more }));
    }
    const image = withArtwork ? `<itunes:image href="${host.serve(`/${index}.png`, await artworkOf(index))}"/>` : '';
    const about = `<itunes:author>${MAKERS[index % 4]}</itunes:author><description>${BLURB}</description>`;
    const category = `<itunes:category text="${CATEGORIES[index % 5]}"/>`;
    host.serve(new URL(url).pathname, rss(title, about + category + image + episodes.join('')));
  }
}

/** Waits until every subscription's feed has been tried. */
export function feedsRead({ ctx }, withArtwork = false) {
  return eventually(async () => {
    const rows = await ctx.store.db
      .selectFrom('feeds as f')
      .innerJoin('subscriptions as s', 's.feed_id', 'f.id')
      .leftJoin('podcasts as p', 'p.url_hash', 'f.url_hash')
      .select(['p.checked_at', 'p.logo_key', 'p.artwork_url'])
      .where('s.subscribed', '=', 1)
      .execute();
    return rows.every((row) => row.checked_at && (!withArtwork || !row.artwork_url || row.logo_key));
  }, 600);
}

/** Has others share the podcasts, and the admin `user` catalogue some and list all. Returns the list's path. */
export async function shareWithOthers(server, web, user, podcasts) {
  const urls = podcasts.map(([, url]) => url);
  for (const part of [1, 2, 4]) {
    const app = server.client(await server.addUser());
    await app.change(urls.slice(0, Math.ceil(urls.length / part)));
    await app.ok('POST', '/api/2/settings/U/account.json', { set: { public_subscriptions: true } });
  }
  await server.client(user).post('/api/2/lists/U/create.json?title=For+long+walks', urls);
  for (const url of urls.slice(0, urls.length / 4)) await web.submit('/admin/catalogue', { url });
  return `/lists/${user.name}/for-long-walks`;
}
