import { requireUser } from '../../src/accounts/users.ts';
import { earmark } from '../support/command.ts';
import { useServer } from '../support/server.ts';

const server = useServer();
const user = (args, input = '') => earmark(['user', ...args], { env: server.databaseEnv, input });
const statusOf = async (client, headers = {}) => (await client.get('/api/2/devices/U.json', headers)).status;

test('accounts are added, listed and removed while the server runs', async () => {
  expect(await user(['add', 'Ann', '--password-stdin'], 'first: one \r\n')).toMatchObject({ code: 0, stderr: '' });
  await user(['add', 'root', '--admin', '--password-stdin'], 'long enough');
  expect((await user(['list'])).stdout).toBe('Ann\nroot\tadmin\n');
  const ann = server.client({ name: 'ann', password: 'first: one ' });
  await ann.change(['https://feeds.example/f.xml']);

  expect((await user(['remove', 'ann'])).code).toBe(0);
  expect(await statusOf(ann)).toBe(401);
  expect(await server.ctx.store.db.selectFrom('feeds').select('id').execute()).toEqual([]);
  expect(await user(['remove', 'root'])).toMatchObject({ code: 1, stderr: expect.stringContaining('last admin') });
});

test('an account is promoted, disabled, enabled and demoted, but never the last admin', async () => {
  const app = server.client(await server.addUser('dora'));
  const after = async (verb) => {
    expect((await user([verb, 'DORA'])).code).toBe(0);
    const { admin, disabled } = await requireUser(server.ctx.store.db, 'dora');
    return [admin, disabled, await statusOf(app)];
  };
  expect(await after('promote')).toEqual([1, 0, 200]);
  expect(await after('disable')).toEqual([1, 1, 401]);
  expect(await user(['demote', 'root'])).toMatchObject({ code: 1, stderr: expect.stringContaining('last admin') });
  expect(await after('enable')).toEqual([1, 0, 200]);
  expect(await after('demote')).toEqual([0, 0, 200]);
});

test('a changed password takes effect at once, and ends the old cookies', async () => {
  const bob = await server.addUser('bob');
  const old = server.client(bob, { cookies: true });
  expect(await statusOf(old)).toBe(200);
  await user(['passwd', 'bob', '--password-stdin'], 'another one\n');
  expect([await statusOf(old), await statusOf(old, { authorization: undefined })]).toEqual([401, 401]);
  expect(await statusOf(server.client({ ...bob, password: 'another one' }))).toBe(200);
});

test.each([
  [['add', 'a@b', '--password-stdin'], 'long enough', 'letters'],
  [['add', 'carol', '--password-stdin'], '\n', 'password'],
  [['add', 'carol'], '', '--password-stdin'],
  [['add', 'TAKEN', '--password-stdin'], 'long enough', 'is taken'],
  [['passwd', 'nobody', '--password-stdin'], 'long enough', 'no user named nobody'],
])('user %j fails with one line', async (args, input, message) => {
  if (args[1] === 'TAKEN') await server.addUser('taken');
  const { code, stderr } = await user(args, input);
  expect([code, stderr.trimEnd().split('\n')]).toEqual([1, [expect.stringContaining(message)]]);
});
