import { subscriber } from '../support/feed-reading.ts';
import { eventually, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, visitor } from '../support/web.ts';

const host = useMockHost();

test("a video channel's episode links to its page, and is not given to the player, which goes on past it", () =>
  withServer(READS_FEEDS, async (server) => {
    const entry = `<entry><title>Brewing</title><link href="/watch"/>
      <media:group><media:content url="/v" type="application/x-shockwave-flash"/></media:group></entry>`;
    const app = await subscriber(server, [host.serve('/f', `<feed><title>Tea videos</title>${entry}</feed>`)]);
    await eventually(async () => (await app.podcasts())[0].title === 'Tea videos');
    const web = visitor(server.url);
    await web.signIn(app.user);
    const { html } = await web.get(`/podcasts/${idsIn(await web.get('/subscriptions'), 'podcasts')[0]}`);
    expect(html).toContain(`href="${host.url}/watch" rel="noreferrer" aria-label="Watch on its page: Brewing"`);
    expect(html).not.toContain('aria-label="Play Brewing"');

    const [, path, item] = /action="([^"]+)\/mark"[^]*?name="item" value="(\d+)"/.exec(html);
    const [first, last] = ['first', 'last'].map((name) => ({ url: `${host.url}/${name}.mp3` }));
    for (const episode of [first, { item }, last]) await web.post(`${path}/mark`, { ...episode, as: 'queued' });
    expect(JSON.parse((await web.submit(`${path}/next`, first)).html).track.media).toBe(last.url);
  }));
