import { NEXTCLOUD } from '../support/client.ts';
import { useServer, withServer } from '../support/server.ts';
import { signedIn } from '../support/web.ts';

let skew = 0;
const server = useServer({ now: () => Math.floor(Date.now() / 1000) + skew });

async function startFlow(path = '/index.php/login/v2') {
  const app = server.client(undefined, { agent: 'AntennaPod/3.7' });
  const flow = await app.ok('POST', path);
  const poll = (body = `token=${flow.poll.token}`) => app.post(new URL(flow.poll.endpoint).pathname, body);
  return { flow, poll, page: new URL(flow.login).pathname };
}

test.each([
  ['/index.php/login/v2', (token) => `token=${token}`],
  ['/login/v2', (token) => ({ token })],
])('a flow from %s hands over an app password once, with a device ready for it', async (path, bodyOf) => {
  const [{ user, web }, { flow, poll, page }] = [await signedIn(server), await startFlow(path)];
  expect([Object.keys(flow), Object.keys(flow.poll)]).toEqual([
    ['poll', 'login'],
    ['token', 'endpoint'],
  ]);
  expect(flow.login).not.toContain(flow.poll.token);
  expect((await web.get(page)).text).toContain('Connect AntennaPod?');
  expect((await poll()).status).toBe(404);
  expect((await web.post(page, { name: 'Pocket' })).text).toContain('return to the app');
  expect((await poll(`token=${page.split('/').at(-1)}`)).status).toBe(404);

  const replies = await Promise.all([poll(bodyOf(flow.poll.token)), poll(bodyOf(flow.poll.token))]);
  expect(replies.map((reply) => reply.status).sort()).toEqual([200, 404]);
  const { body } = replies.find((reply) => reply.status === 200);
  expect(body).toEqual({ server: server.url, loginName: user.name, appPassword: expect.any(String) });
  const app = server.client({ ...user, password: body.appPassword }, { agent: 'AntennaPod/3.7' });
  await app.ok('GET', `${NEXTCLOUD}/subscriptions`);
  expect(await app.ok('GET', '/api/2/devices/U.json')).toMatchObject([{ id: 'antennapod', caption: 'Pocket' }]);
});

test('of two people who approve one flow, only one does', async () => {
  const [people, { page }] = [[await signedIn(server), await signedIn(server)], await startFlow()];
  const pages = await Promise.all(people.map(({ web }) => web.post(page)));
  expect(pages.map(({ status }) => status).sort()).toEqual([200, 404]);
});

test('a denied flow is gone', async () => {
  const [{ web }, { poll, page }] = [await signedIn(server), await startFlow()];
  await web.post(page, { answer: 'deny' });
  expect([(await web.post(page)).status, (await poll()).status]).toEqual([404, 404]);
});

test('a flow lasts 20 minutes, and takes an uncollected password with it', async () => {
  const [{ web }, waiting, approved] = [await signedIn(server), await startFlow(), await startFlow()];
  await web.post(approved.page, { name: 'Forgotten' });
  skew += 1200;
  expect([(await web.get(waiting.page)).status, (await approved.poll()).status]).toEqual([404, 404]);
  await startFlow();
  expect((await web.get('/account')).text).not.toContain('Forgotten');
});

test('strangers are held to a small body and 30 waiting flows', () =>
  withServer({}, async (server) => {
    const app = server.client();
    expect((await app.post('/login/v2/poll', 'x'.repeat(5_000))).status).toBe(413);
    expect((await app.post('/login/v2/poll', { token: 7 })).status).toBe(400);
    for (let count = 0; count < 30; count++) await app.ok('POST', '/login/v2');
    expect((await app.post('/login/v2')).body).toMatchObject({ status: 429, message: expect.stringContaining('30') });
  }));
