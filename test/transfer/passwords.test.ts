import { hashSync } from 'bcryptjs';
import { hashPassword } from '../../src/accounts/passwords.ts';
import { passwordCheck } from '../../src/accounts/sign-in.ts';
import { findUser, insertUser, replacePassword } from '../../src/accounts/users.ts';
import { useServer } from '../support/server.ts';

const server = useServer();
const password = 'öld: one';
const statusOf = async (client, headers = {}) => (await client.get('/api/2/devices/U.json', headers)).status;
const storedHash = async (name) => (await findUser(server.ctx.store.db, name)).password_hash;

function addUser(name, variant = '2y') {
  const passwordHash = hashSync(password, 4).replace('$2b$', `$${variant}$`);
  return server.ctx.store.write((tx) => insertUser(tx, server.ctx.now(), { name, passwordHash }));
}

test.each(['2a', '2b', '2y'])(
  'a $%s$ hash becomes scrypt at the first right sign-in, and cookies last',
  async (name) => {
    const { password_hash } = await addUser(name, name);
    expect(await statusOf(server.client({ name, password: 'wrong' }))).toBe(401);
    expect(await storedHash(name)).toBe(password_hash);

    const apps = ['A/1', 'B/1'].map((agent) => server.client({ name, password }, { agent, cookies: true }));
    expect(await Promise.all(apps.map((app) => statusOf(app)))).toEqual([200, 200]);
    expect(await storedHash(name)).toMatch(/^scrypt\$/);
    for (const app of apps) expect(await statusOf(app, { authorization: undefined })).toBe(200);
    expect(await statusOf(server.client({ name, password }))).toBe(200);
  },
);

test('the rehash does not undo a password change made during the sign-in', async () => {
  const { id } = await addUser('racer');
  const newHash = await hashPassword('the new one');
  const { store } = server.ctx;
  const write = async (work) => (await store.write((tx) => replacePassword(tx, id, newHash)), store.write(work));
  const check = passwordCheck({ ...server.ctx, store: { ...store, write } });
  await check({ name: 'racer', password, address: '127.0.0.1', userAgent: '' });
  expect(await storedHash('racer')).toBe(newHash);
});
