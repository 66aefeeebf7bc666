import { visitor } from '../support/web.ts';
import { fixtures, withUpgraded } from './support.ts';

const DEVICES = '/api/2/devices/ann.json';

describe.each(fixtures)('the sign-ins of $version', (fixture) => {
  const { logins, secrets } = fixture;

  test('passwords and app passwords work, except those that were shut out', () =>
    withUpgraded(fixture, async (server) => {
      const statusOf = async (login) => (await server.client(login).get('/api/2/devices/U.json')).status;
      for (const login of [logins.ann, logins.appPassword, logins.twins]) expect(await statusOf(login)).toBe(200);
      for (const login of [logins.revoked, logins.disabled]) expect(await statusOf(login)).toBe(401);
      const bearer = { authorization: `Bearer ${logins.appPassword.password}` };
      expect((await server.client().get('/api/v1/subscriptions', bearer)).status).toBe(200);
      expect(await visitor(server.url).signIn(logins.ann)).toMatchObject({ path: '/', status: 200 });
    }));

  test('API cookies work, except one that was signed out', () =>
    withUpgraded(fixture, async (server) => {
      const statuses = {};
      for (const [name, cookie] of Object.entries(secrets.apiCookies)) {
        statuses[name] = (await server.client().get(DEVICES, { cookie })).status;
      }
      expect(statuses).toEqual({ ofPassword: 200, ofAppPassword: 200, neverReturned: 200, signedOut: 401 });
    }));

  test('a browser stays signed in, and can send a form that it had open', () =>
    withUpgraded(fixture, async (server) => {
      const { cookies, token } = secrets.browser;
      const web = Object.assign(visitor(server.url), { cookies: new Map(cookies), token });
      const saved = await web.post('/devices/settings', { link_new_devices: 'true' });
      expect(saved).toMatchObject({ path: '/devices', status: 200 });
      for (const [path, text] of Object.entries(fixture.pages)) {
        expect(await web.get(path)).toMatchObject({ path, status: 200, text: expect.stringContaining(text) });
      }
    }));

  test('an invitation, a reset link and an approved login flow can still be used', () =>
    withUpgraded(fixture, async (server) => {
      for (const [path, name] of [
        [secrets.invitation, 'invited'],
        [secrets.reset.path, secrets.reset.name],
      ]) {
        const [web, password] = [visitor(server.url), 'a new password'];
        await web.get(path);
        await web.post(path, { username: name, password });
        expect((await server.client({ name, password }).get('/api/2/devices/U.json')).status).toBe(200);
      }
      const granted = await server.client().ok('POST', '/login/v2/poll', { token: secrets.pollToken });
      const app = server.client({ name: granted.loginName, password: granted.appPassword });
      expect((await app.get(DEVICES)).status).toBe(200);
    }));
});
