import { withServer } from '../support/server.ts';
import { visitor } from '../support/web.ts';

test('a burst of registrations from one address gets five accounts', () =>
  withServer({ env: { REGISTRATION: 'open' } }, async (server) => {
    await server.addUser('admin', { admin: true });
    const browsers = Array.from({ length: 12 }, () => visitor(server.url));
    for (const web of browsers) await web.get('/register');
    const join = (web, n) => web.post('/register', { username: `new${n}`, password: 'long enough' });
    const statuses = (await Promise.all(browsers.map(join))).map((page) => page.status);
    expect(statuses.sort()).toEqual([...Array(5).fill(200), ...Array(7).fill(429)]);
  }));
