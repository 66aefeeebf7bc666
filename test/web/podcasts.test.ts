import { NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { idsIn, opmlOf, signedIn } from '../support/web.ts';

const server = useServer();
const [A, B, EPISODE] = [
  'https://a.example/feed?q=a+b%2Bc',
  'https://b.example/feed',
  'https://a.example/first-one.mp3',
];

describe('subscriptions', () => {
  test('an import before any device says what became of each entry, and an export reads back the same', async () => {
    const { user, web } = await signedIn(server);
    await web.post('/subscriptions', { url: 'b.example/feed' });
    const file = opmlOf(['Tea & Café', A], ['Again', A], ['Bee', B], ['Local', 'file:///x']);
    expect((await web.upload('/subscriptions/import', Buffer.from(`\ufeff${file}`, 'utf16le'))).text).toMatch(
      /Added 1 Already there 1 Skipped 2.*Again Its address is in the file twice.*Local Its address is not an http/,
    );
    expect((await server.client(user).changes()).add).toEqual([B, A]);
    const { html } = await web.get('/subscriptions/export');
    expect(html).toContain('Tea &amp; Café');
    expect((await web.upload('/subscriptions/import', html)).text).toContain('Added 0 Already there 2 Skipped 0');
    expect(idsIn(await web.get('/subscriptions?q=CAFE+tea'), 'podcasts')).toHaveLength(1);
  });

  test('a bad address or file is refused with the reason, and changes nothing', async () => {
    const { user, web } = await signedIn(server);
    const page = await web.post('/subscriptions', { url: 'javascript:alert(1)' });
    expect(page).toMatchObject({ status: 400, text: expect.stringContaining('is not an http or https URL') });
    expect(page.html).toContain('value="javascript:alert(1)"');
    expect((await web.upload('/subscriptions/import', opmlOf(['A', A]).slice(0, -14))).text).toContain('cut off');
    expect((await web.upload('/subscriptions/import', '')).text).toContain('is empty');
    expect((await server.client(user).changes()).add).toEqual([]);
  });

  test('removing and restoring reach the devices that had the feed', async () => {
    const { user, web } = await signedIn(server);
    const [phone, alone] = [server.client(user), server.client(user, { device: 'alone' })];
    await alone.ok('PUT', '/subscriptions/U/alone.json', [A]);
    await phone.changes();
    const [id] = idsIn(await web.get('/subscriptions'), 'podcasts');
    await web.post(`/podcasts/${id}/remove`);
    expect(await alone.list()).toEqual([]);
    expect(idsIn(await web.get('/subscriptions?show=removed'), 'podcasts')).toEqual([id]);
    expect((await web.post(`/podcasts/${id}/restore`)).text).toContain('is not on phone');
    expect([await alone.list(), await phone.list()]).toEqual([[A], []]);
    await web.post(`/podcasts/${id}/share`);
    expect(await phone.list()).toEqual([A]);
  });

  test('adding names the unlinked devices that it misses, and can reach them', async () => {
    const { user, web } = await signedIn(server);
    const alone = server.client(user, { device: 'alone' });
    await alone.ok('PUT', '/subscriptions/U/alone.json', []);
    expect((await web.post('/subscriptions', { url: A })).text).toContain('except the unlinked alone');
    await web.post('/subscriptions', { url: B, everywhere: 'on' });
    expect(await alone.list()).toEqual([B]);
  });

  test('a long list is paged', async () => {
    const { user, web } = await signedIn(server);
    await server.client(user).change(Array.from({ length: 250 }, (_, index) => `${B}/${index}`));
    const pages = [await web.get('/subscriptions'), await web.get('/subscriptions?page=2')];
    expect(new Set(pages.flatMap((page) => idsIn(page, 'podcasts'))).size).toBe(250);
  });
});

describe('a podcast’s page', () => {
  async function afterPlay(action) {
    const { user, web } = await signedIn(server);
    const app = server.client(user, { agent: 'AntennaPod/3' });
    const { timestamp } = await app.upload(action);
    const path = `/podcasts/${idsIn(await web.get('/'), 'podcasts')[0]}`;
    const episode = /name="episode" value="(\d+)"/.exec((await web.get(path)).html)[1];
    const mark = (as) => web.post(`${path}/mark`, { episode, as });
    const newest = async () => (await app.ok('GET', `${NEXTCLOUD}/episode_action?since=${timestamp}`)).actions.at(-1);
    return { web, app, path, episode, mark, newest };
  }

  test('marks win, again and again, over a play from a clock that is ahead', async () => {
    const { web, mark, newest } = await afterPlay(
      play(A, EPISODE, 300, 0, { guid: 'g', timestamp: server.ctx.now() + 299 }),
    );
    expect((await web.get('/')).text).toMatch(/In progress.*First one 5:00 · 10 min left/);
    for (const [as, position] of [
      ['played', 900],
      ['unplayed', 0],
      ['played', 900],
    ]) {
      await mark(as);
      expect(await newest()).toMatchObject({ guid: 'g', episode: EPISODE, position, total: 900 });
    }
    expect((await web.get('/')).text).toContain('Nothing half heard');
  });

  test('an episode of unknown length is marked as Kasts would, with a warning', async () => {
    const { mark, newest } = await afterPlay({ podcast: A, episode: EPISODE, action: 'download' });
    expect((await mark('played')).text).toMatch(/AntennaPod cannot be told.*Played just now/);
    expect(await newest()).toMatchObject({ position: 1, total: 1 });
  });

  test('favourites travel both ways', async () => {
    const { web, app, path, mark } = await afterPlay(play(A, EPISODE, 300));
    const favorites = async () => (await app.ok('GET', '/api/2/favorites/U.json')).map(({ url }) => url);
    await mark('favourite');
    expect(await favorites()).toEqual([EPISODE]);
    const scope = new URLSearchParams({ podcast: A, episode: 'https://a.example/unheard.mp3' });
    await app.ok('POST', `/api/2/settings/U/episode.json?${scope}`, { set: { is_favorite: true } });
    expect((await web.get(`${path}?show=favourites`)).text).toMatch(/First one.*Unheard/);
    await mark('ordinary');
    await web.post(`${path}/mark`, { url: scope.get('episode'), as: 'ordinary' });
    expect(await favorites()).toEqual([]);
  });

  test('is closed to other accounts', async () => {
    const [theirs, own] = [await afterPlay(play(A, EPISODE, 300)), await afterPlay(play(A, EPISODE, 300))];
    const replies = [
      await own.web.get(theirs.path),
      await own.web.get('/podcasts/99999999999999999999'),
      await own.web.post(`${theirs.path}/remove`),
      await own.web.post(`${own.path}/mark`, { episode: theirs.episode, as: 'played' }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 404]);
  });
});
