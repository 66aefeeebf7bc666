import { rememberRanking } from '../../src/directory/rankings.ts';
import { rss, useMockHost } from '../support/mock-host.ts';
import { startServer, withServer } from '../support/server.ts';
import { feedsRead, hostedItem, READS_FEEDS } from '../support/web-feeds.ts';
import { idsIn, signedIn, undo, visitor } from '../support/web.ts';

const host = useMockHost();

describe('with feeds read', () => {
  let server, time, tea, paid, ann, anyone;
  beforeEach(async () => {
    time = Date.UTC(2026, 2, 4) / 1000;
    server = await startServer({ ...READS_FEEDS, now: () => time });
    tea = host.serve('/tea', rss('Tea Time', `<itunes:category text="Food"/>${hostedItem(host, 1)}`));
    paid = host.serve('/members?key=hush', rss('Hush Club', `<itunes:category text="Hushed"/>${hostedItem(host, 2)}`));
    ann = await signedIn(server);
    await server.client(ann.user).change([tea, paid]);
    await feedsRead(server);
    anyone = visitor(server.url);
  });
  afterEach(() => server.close());

  const feedId = async (words) => idsIn(await ann.web.get(`/subscriptions?q=${words}`), 'podcasts')[0];

  test('a shared podcast is found by rank, search, tag and suggestion, and can be subscribed to', async () => {
    expect((await anyone.get('/discover')).text).toContain('Nothing to discover yet');
    await ann.web.post('/sharing', { all: 'true' });
    expect((await anyone.get('/discover')).text).toMatch(/Tea Time .* 1 subscriber · new this week/);
    for (const query of ['q=TEA', 'tag=food'])
      expect((await anyone.get(`/discover?${query}`)).text).toContain('Tea Time');
    const [id] = idsIn(await anyone.get('/discover'), 'discover/podcasts');
    expect((await anyone.get(`/discover/podcasts/${id}`)).text).toMatch(/Tea Time.*Episode 1/);

    await rememberRanking(server.ctx);
    time += 7 * 86_400;
    const bob = await signedIn(server);
    expect((await bob.web.get('/discover')).text).toMatch(/Suggested for you TT Tea.*last week no\. 1, with 1/);
    expect((await bob.web.post('/subscriptions', { url: tea, next: '/discover' })).path).toBe('/discover');
    expect(await server.client(bob.user).changes()).toMatchObject({ add: [tea] });
  });

  test("a podcast's own choice beats the account's, and a held-back one says why", async () => {
    expect((await ann.web.post('/sharing', { all: 'true' })).text).toContain('Held back Its address has a query');
    await ann.web.post(`/sharing/${await feedId('tea')}`, { choice: 'private' });
    await ann.web.post(`/sharing/${await feedId('hush')}`, { choice: 'share' });
    const { text } = await anyone.get('/discover');
    expect([text.includes('Tea Time'), text.includes('Hush Club')]).toEqual([false, true]);
    expect((await ann.web.post(`/sharing/${await feedId('tea')}`, { choice: 'maybe' })).status).toBe(400);
  });

  test('a private feed leaks through no page', async () => {
    await ann.web.post('/sharing', { all: 'true' });
    const list = (await ann.web.post('/lists', { title: 'Mine' })).path;
    for (const words of ['tea', 'hush']) await ann.web.post(`${list}/add`, { podcast: await feedId(words) });
    expect((await ann.web.get(list)).text).toMatch(/Hush Club.*Only you see this/);
    const admin = await signedIn(server, { admin: true });
    const paths = [
      ...[
        '/discover',
        '/discover?q=club',
        '/discover?q=members',
        '/lists',
        list,
        '/sharing',
        '/admin/catalogue',
        '/favourites',
      ],
      ...[1, 2, 3].flatMap((id) => [
        `/discover/podcasts/${id}`,
        `/podcasts/${id}`,
        `/sharing?podcast=${id}`,
        `/history?podcast=${id}`,
      ]),
    ];
    for (const web of [anyone, admin.web]) {
      for (const path of paths)
        expect([path, /hush|Episode 2/i.test((await web.get(path)).html)]).toEqual([path, false]);
      for (const query of ['tag=hushed', `q=${encodeURIComponent(paid)}`])
        expect((await web.get(`/discover?${query}`)).text).toContain('No match');
      expect((await web.get(list)).text).toMatch(/1 podcast .*Tea Time/);
    }
  });

  test('only its owner changes a list', async () => {
    const list = (await ann.web.post('/lists', { title: 'Café & 茶' })).path;
    expect((await ann.web.post('/lists', { title: 'cafe 茶' })).status).toBe(409);
    await ann.web.post(`${list}/add`, { podcast: await feedId('tea') });
    const bob = await signedIn(server, { admin: true });
    expect((await bob.web.get('/lists')).text).toContain('Café & 茶');
    for (const action of ['add', 'remove', 'delete'])
      expect((await bob.web.post(`${list}/${action}`, { url: tea })).status).toBe(403);
    const own = (await bob.web.post('/lists', { title: 'Taken' })).path;
    expect((await bob.web.post(`${own}/add`, { podcast: await feedId('hush') })).status).toBe(404);
    expect((await anyone.get(list)).text).toContain('Tea Time');
    expect((await ann.web.post(`${list}/remove`, { url: tea })).text).toContain('Nothing in this list');
    await ann.web.post(`${list}/delete`);
    expect((await anyone.get(list)).status).toBe(404);
  });

  test('an admin lists, edits and unlists a podcast in the catalogue', async () => {
    const { web } = await signedIn(server, { admin: true });
    expect((await ann.web.post('/admin/catalogue', { url: tea })).status).toBe(403);
    const refused = await web.post('/admin/catalogue', { url: 'nonsense', title: 'Kept' });
    expect([refused.status, refused.html.includes('value="Kept"')]).toEqual([400, true]);
    const [id] = idsIn(await web.post('/admin/catalogue', { url: tea }), 'catalogue');
    expect((await web.post('/admin/catalogue', { url: tea })).status).toBe(409);
    expect((await web.get(`/admin/catalogue/${id}`)).html).toContain(`value="${tea}"`);
    await web.post(`/admin/catalogue/${id}`, { url: tea, title: 'High Tea' });
    expect((await anyone.get('/discover')).text).toContain('High Tea');
    await web.post(`/admin/catalogue/${id}/remove`);
    expect((await anyone.get('/discover')).text).not.toContain('Tea');
  });

  test('Undo lists an unlisted podcast as it was, unless it has been listed anew', async () => {
    const { web } = await signedIn(server, { admin: true });
    const { store } = server.ctx;
    const entries = () => store.db.selectFrom('catalogue').selectAll().execute();
    const fields = { url: tea, title: 'Tea & "Cake"', description: 'One\nTwo', link: `${tea}?site` };
    const [id] = idsIn(await web.post('/admin/catalogue', fields), 'catalogue');
    await store.write((tx) => tx.updateTable('catalogue').set({ inserted_at: 1000 }).execute());
    const before = await entries();
    await undo(web, await web.post(`/admin/catalogue/${id}/remove`));
    expect(await entries()).toEqual(before);
    expect((await anyone.get('/discover')).text).toContain(fields.title);

    const unlisted = await web.post(`/admin/catalogue/${id}/remove`);
    expect((await ann.web.post(`/admin/catalogue/${id}/restore`, fields)).status).toBe(403);
    await web.post('/admin/catalogue', { url: tea });
    expect((await undo(web, unlisted)).status).toBe(409);
    expect(await entries()).toHaveLength(1);
  });

  test('Undo takes back a change of sharing', async () => {
    const [id] = idsIn(await ann.web.get('/sharing'), 'sharing');
    const state = ({ html }) => html.match(/aria-checked="\w+"|value="\w+" selected/g);
    const before = state(await ann.web.post(`/sharing/${id}`, { choice: 'share' }));
    expect(state(await undo(ann.web, await ann.web.post(`/sharing/${id}`, { choice: 'private' })))).toEqual(before);
    const all = String(before[0].includes('false'));
    expect(state(await undo(ann.web, await ann.web.post('/sharing', { all })))).toEqual(before);
  });
});

test.each([
  ['directory,suggestions', ['/discover', '/sharing']],
  ['lists', ['/lists']],
  ['catalogue', ['/admin/catalogue']],
])('with %s off, its pages and the links to them are gone', (DISABLED_FEATURES, paths) =>
  withServer({ env: { DISABLED_FEATURES } }, async (server) => {
    const { web } = await signedIn(server, { admin: true });
    const html = (await web.get('/admin')).html + (await web.get('/account')).html;
    for (const path of ['/discover', '/sharing', '/lists', '/admin/catalogue']) {
      const expected = paths.includes(path) ? [path, 404, false] : [path, 200, true];
      expect([path, (await web.get(path)).status, html.includes(`href="${path}"`)]).toEqual(expected);
    }
  }),
);

test.each([
  ['directory', { suggests: true, ranks: false, page: 404 }],
  ['suggestions', { suggests: false, ranks: true, page: 200 }],
])('with only %s off, Discover keeps the rest', (DISABLED_FEATURES, expected) =>
  withServer({ env: { DISABLED_FEATURES } }, async (server) => {
    const { web } = await signedIn(server, { admin: true });
    await web.post('/admin/catalogue', { url: `${host.url}/tea` });
    const { text } = await web.get('/discover');
    const page = (await web.get('/discover/podcasts/1')).status;
    expect({ suggests: text.includes('Suggested'), ranks: text.includes('Most shared'), page }).toEqual(expected);
  }),
);
