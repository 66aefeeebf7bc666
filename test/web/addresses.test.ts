import { play } from '../support/client.ts';
import { AGENTS, useHousehold } from '../support/household.ts';
import { idsIn, signedIn, undo } from '../support/web.ts';
import { dataOf, exportText, importFile } from '../transfer/helpers.ts';

const [HTTP, HTTPS] = ['http://feeds.example/f.xml', 'https://feeds.example/f.xml'];
const [WWW, OTHER] = ['https://www.feeds.example/f.xml', 'https://other.example/f.xml'];
const E = 'https://media.example/1.mp3';
const home = useHousehold();
let a, b, path;
beforeEach(async () => {
  [a, b] = [await home.install('a', AGENTS.antennaPod), await home.install('b', AGENTS.antennaPod)];
  await a.change([HTTPS]);
  await b.change([HTTP]);
  await a.upload(play(HTTPS, E, 100, 1));
  await b.upload(play(HTTP, E, 200, 2));
  path = await home.pathOfPodcast();
});

const lists = async () => [await a.list(), await b.list()];
const winners = async () =>
  (await (await home.install('new', AGENTS.antennaPod)).plays()).map(({ podcast, position }) => [podcast, position]);
async function separate(page) {
  const [address] = [...(await home.web.get(page)).html.matchAll(/name="address" value="(\d+)"/g)].at(-1).slice(1);
  return home.web.post(`${page}/separate`, { address });
}

test('a show is listed once, and its page says which device has which address', async () => {
  expect(idsIn(await home.web.get('/subscriptions'), 'podcasts')).toHaveLength(1);
  const { text } = await home.web.get(path);
  expect(text).toContain(`${HTTPS} New devices get this one. On a.`);
  expect(text).toContain(`${HTTP} Another spelling of the same address. On b.`);
  expect(text).not.toContain('is not on');
});

test('undoing a join gives each address its own plays, and every device both', async () => {
  await separate(path);
  expect(await winners()).toEqual([
    [HTTPS, 100],
    [HTTP, 200],
  ]);
  expect(await lists()).toEqual([
    [HTTPS, HTTP],
    [HTTPS, HTTP],
  ]);
});

test('a merge puts every device on one address', async () => {
  const { text } = await home.web.post(`${path}/merge`, { to: HTTPS });
  expect(text).toContain('That address is now used everywhere.');
  expect(await lists()).toEqual([[HTTPS], [HTTPS]]);
});

test('after a change of address, a late play under the old one counts', async () => {
  const changed = await home.web.post(`${path}/address`, { url: 'other.example/f.xml' });
  expect(await lists()).toEqual([[OTHER], [OTHER]]);
  await b.upload(play(HTTP, E, 500, 5));
  expect(await winners()).toEqual([[OTHER, 500]]);
  expect((await home.web.get(changed.path)).text).toContain('8:20');
  expect((await home.web.get(path)).text).toContain('8:20');
});

test('two podcasts can be merged by hand, and parted again', async () => {
  await a.change([OTHER]);
  await a.upload(play(OTHER, E, 50, 0));
  expect((await home.web.get(path)).html).toContain(`<option value="${OTHER}">`);
  const other = (await home.web.post(`${path}/merge`, { to: OTHER })).path;
  expect([await lists(), await winners()]).toEqual([[[OTHER], [OTHER]], [[OTHER, 200]]]);
  await separate(other);
  expect((await a.list()).length).toBe(2);
});

test('settings and stars count for a merged podcast, and go back to their own when it is parted', async () => {
  const settings = (url, scope = 'podcast') => `/api/2/settings/U/${scope}.json?podcast=${url}&episode=${E}`;
  await a.change([OTHER]);
  await a.ok('POST', settings(OTHER), { set: { speed: 2, skip: 5, public_subscription: false } });
  await a.ok('POST', settings(OTHER, 'episode'), { set: { is_favorite: true } });
  await a.ok('POST', settings(HTTPS), { set: { speed: 1 } });
  const [, other] = idsIn(await home.web.get('/subscriptions'), 'podcasts');
  await home.web.post(`/podcasts/${other}/merge`, { to: HTTPS });
  expect(await a.ok('GET', settings(HTTPS))).toEqual({ speed: 1, skip: 5, public_subscription: false });
  await separate(path);
  expect(await a.ok('GET', settings(HTTPS))).toEqual({ speed: 1 });
  expect(await a.ok('GET', settings(OTHER))).toEqual({ speed: 2, skip: 5, public_subscription: false });
  expect(await a.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ podcast_url: OTHER }]);
});

test('an offer shows on the pages until it is dismissed', async () => {
  await a.change([WWW]);
  await a.upload(play(WWW, E, 50, 0));
  for (const page of ['/subscriptions', path])
    expect((await home.web.get(page)).text).toContain('seems to be in your list twice');
  expect((await home.web.post(`${path}/dismiss`, { to: WWW })).text).not.toContain('seems to be');
});

describe('Undo', () => {
  const podcasts = async () => idsIn(await home.web.get('/subscriptions'), 'podcasts');

  test('takes the devices back from a changed address', async () => {
    const { text } = await undo(home.web, await home.web.post(`${path}/address`, { url: OTHER }));
    expect(text).toContain('Changed the address back, and kept its history.');
    expect([await lists(), await winners()]).toEqual([[[HTTPS], [HTTPS]], [[HTTPS, 200]]]);
  });

  test('parts two merged podcasts, each with all its addresses and plays', async () => {
    await a.change([OTHER]);
    await a.upload(play(OTHER, E, 50, 0));
    const merged = await home.web.post(`${path}/merge`, { to: OTHER });
    expect(merged.text).toContain('Merged, with its history.');
    await undo(home.web, merged);
    for (const list of await lists()) expect(list.sort()).toEqual([HTTPS, OTHER]);
    expect(Object.fromEntries(await winners())).toEqual({ [HTTPS]: 200, [OTHER]: 50 });
    expect(await podcasts()).toHaveLength(2);
  });

  test('joins a separated address again', async () => {
    await undo(home.web, await separate(path));
    expect([await lists(), await winners()]).toEqual([[[HTTPS], [HTTPS]], [[HTTPS, 200]]]);
  });

  test('brings a dismissed offer back', async () => {
    await a.change([WWW]);
    await a.upload(play(WWW, E, 50, 0));
    const page = await undo(home.web, await home.web.post(`${path}/dismiss`, { to: WWW }));
    expect(page.text).toContain('seems to be in your list twice');
  });
});

test('bad input changes nothing', async () => {
  const { web: stranger } = await signedIn(home.server);
  for (const name of ['address', 'merge', 'revert', 'separate', 'dismiss', 'undismiss']) {
    expect((await stranger.post(`${path}/${name}`, { url: OTHER, to: HTTP, address: '1' })).status).toBe(404);
  }
  for (const url of ['', 'ftp://x.example', 'https://my podcast.example/']) {
    const { status, html } = await home.web.post(`${path}/address`, { url });
    expect(status).toBe(400);
    expect(html).toMatch(/addresses" open>[^]*id="error"[^]*The new address /);
    expect(html).toContain(`name="url" value="${url}"`);
    expect(html).not.toContain('Change anyway');
  }
  expect((await home.web.post(`${path}/separate`, { address: '999999' })).status).toBe(409);
  expect(await lists()).toEqual([[HTTPS], [HTTP]]);
});

test('a change of address that fails half-way leaves everything as it was', async () => {
  const before = await dataOf(home.server, home.user);
  const { store } = home.server.ctx;
  const { write } = store;
  store.write = (work, hints) => write(async (tx) => (await work(tx), Promise.reject(new Error('Cut short'))), hints);
  await home.web.submit(`${path}/address`, { url: OTHER }).finally(() => (store.write = write));
  expect(await dataOf(home.server, home.user)).toEqual(before);
});

test.each(['as it is', 'changed', 'undone'])('a join that is %s survives an export and an import', async (state) => {
  if (state === 'changed') await home.web.post(`${path}/address`, { url: OTHER });
  if (state === 'undone') await separate(path);
  const copy = await home.server.addUser();
  // The devices' last contact must not be written between the export and the comparison.
  await home.server.ctx.deferred.flush();
  for (let repeat = 0; repeat < 2; repeat++)
    await importFile(home.server, copy, await exportText(home.server, home.user));
  expect(await dataOf(home.server, copy)).toEqual(await dataOf(home.server, home.user));
});

test('an import of a twin leaves every API with one podcast', async () => {
  const listings = [{ subscribed: true, changedAt: '2026-01-01T00:00:00Z' }];
  await importFile(home.server, home.user, {
    format: 'earmark-account',
    version: 1,
    feeds: [{ url: `${HTTPS}/`, listings }],
  });
  expect(await lists()).toEqual([[HTTPS], [HTTP]]);
  expect(await a.ok('GET', '/subscriptions/U.json')).toHaveLength(1);
  expect((await a.ok('GET', '/api/v1/subscriptions')).total).toBe(1);
});
