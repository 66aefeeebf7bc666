import { earmark } from '../support/command.ts';
import { NEXTCLOUD, play } from '../support/client.ts';
import { newDatabase, onPostgres } from '../support/database.ts';
import { eventually, rss, useMockHost } from '../support/mock-host.ts';
import { startServer } from '../support/server.ts';
import { visitor } from '../support/web.ts';

// Two instances that share nothing but their database, with no sticky routing.

const F = 'https://feeds.example/f.xml';
const DEVICES = '/api/2/devices/U.json';
const GIF = Buffer.from('R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=', 'base64');

function useInstances(options = {}) {
  const both = [];
  let database;
  beforeAll(async () => {
    database = await newDatabase();
    const start = () => startServer({ ...options, env: { ...database.env, ...options.env } });
    // On PostgreSQL they start together, so that both try to migrate the empty database.
    both.push(...(onPostgres ? await Promise.all([start(), start()]) : [await start(), await start()]));
  });
  afterAll(async () => {
    for (const instance of both) await instance.close();
    await database.remove();
  });
  return both;
}

describe('accounts', () => {
  const instances = useInstances();

  test("one's API cookie works on the other, with its device, until either ends it", async () => {
    const [one, two] = instances;
    const user = await one.addUser();
    const first = one.client(user, { cookies: true });
    await first.changes();
    await first.actions();
    const { timestamp } = await one.client(user, { agent: 'Other/1' }).upload(play(F, F, 5));
    const second = two.client(user, { headers: { cookie: first.cookie, authorization: undefined } });
    expect((await second.actions(timestamp)).actions).toHaveLength(1);
    await first.post('/api/2/auth/U/logout.json');
    expect((await second.get(DEVICES)).status).toBe(401);
  });

  test('a changed password ends the old one, and its sign-ins, on both', async () => {
    const user = await instances[0].addUser();
    const statuses = () => Promise.all(instances.map(async (each) => (await each.client(user).get(DEVICES)).status));
    const [web, elsewhere] = instances.map(({ url }) => visitor(url));
    await web.signIn(user);
    elsewhere.cookies = web.cookies;
    expect([await statuses(), (await elsewhere.get('/account')).path]).toEqual([[200, 200], '/account']);
    await earmark(['user', 'passwd', user.name, '--password-stdin'], {
      env: instances[0].databaseEnv,
      input: 'another one',
    });
    expect(await statuses()).toEqual([401, 401]);
    expect((await elsewhere.get('/account')).path).toMatch(/^\/login/);
  });

  test('a login flow starts on one, is approved across both, and pays out once', async () => {
    const [one, two] = instances;
    const user = await one.addUser();
    const { login, poll } = await one.client().ok('POST', '/login/v2');
    const [web, elsewhere] = [visitor(one.url), visitor(two.url)];
    await web.signIn(user);
    await web.get(new URL(login).pathname);
    await Object.assign(elsewhere, { cookies: web.cookies, token: web.token }).post(new URL(login).pathname, {
      name: 'Phone',
    });
    const replies = await Promise.all(
      instances.map((each) => each.client().post('/login/v2/poll', { token: poll.token })),
    );
    expect(replies.map((reply) => reply.status).sort()).toEqual([200, 404]);
    const password = replies.find((reply) => reply.status === 200).body.appPassword;
    expect((await two.client({ ...user, password }).get(`${NEXTCLOUD}/subscriptions`)).status).toBe(200);
  });

  test('wrong passwords are counted together', async () => {
    const user = { ...(await instances[0].addUser()), password: 'wrong' };
    const statuses = [];
    for (let n = 0; n < 12; n++) statuses.push((await instances[n % 2].client(user).get(DEVICES)).status);
    expect(statuses).toEqual([...Array(10).fill(401), 429, 429]);
  });

  test('a reader that follows its cursor while both take uploads gets every action once', async () => {
    const user = await instances[0].addUser();
    const writers = Array.from({ length: 8 }, (_, n) => instances[n % 2].client(user));
    const cursors = [];
    const writing = Promise.all(
      writers.map(async (app, writer) => {
        for (let n = 0; n < 25; n++)
          cursors.push((await app.upload(play(F, `${F}?${writer}-${n}`, writer * 25 + n))).timestamp);
      }),
    );
    let [since, done] = [0, false];
    const seen = [];
    void writing.finally(() => (done = true));
    for (let turn = 0, last = false; !last; turn++) {
      last = done;
      const reply = await instances[turn % 2].client(user, { agent: 'Reader/1' }).actions(since);
      seen.push(...reply.actions.map((action) => action.position));
      since = reply.timestamp;
    }
    await writing;
    expect(seen.sort((a, b) => a - b)).toEqual(Array.from({ length: 200 }, (_, n) => n));
    expect(new Set(cursors).size).toBe(200);
  });
});

describe('feeds', () => {
  const instances = useInstances({ feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true' } });
  const host = useMockHost();

  test('each feed and logo is fetched once, and both serve them', async () => {
    const paths = Array.from({ length: 12 }, (_, n) => `/${n}`);
    const feeds = paths.map((path) =>
      host.serve(path, rss(path, `<itunes:image href="${host.serve(`${path}.gif`, GIF)}"/>`)),
    );
    const app = instances[0].client(await instances[0].addUser());
    await app.change(feeds);
    const podcasts = await eventually(async () => {
      const list = await app.ok('GET', '/subscriptions/U.json');
      return list.every((podcast) => podcast.logo_url) && list;
    });
    for (const instance of instances) {
      expect((await instance.client().get(new URL(podcasts[0].logo_url).pathname)).status).toBe(200);
    }
    expect(host.requests.map(({ path }) => path).sort()).toEqual(paths.flatMap((path) => [path, `${path}.gif`]).sort());
  });
});
