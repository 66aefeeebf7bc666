import { insertUser, listUsers } from '../../src/accounts/users.ts';
import { useServer } from '../support/server.ts';

const server = useServer();

test('of writes made together, one that fails leaves nothing and spoils no other', async () => {
  const { store } = server.ctx;
  const add = (name) =>
    store.write(async (tx) => {
      await insertUser(tx, 1000, { name, passwordHash: '' });
      if (name.startsWith('bad')) throw new Error('Changed my mind');
    });
  const results = await Promise.allSettled(['bad-first', 'a', 'bad-between', 'c'].map(add));
  expect(results.map((result) => result.status)).toEqual(['rejected', 'fulfilled', 'rejected', 'fulfilled']);
  expect((await listUsers(store.db)).map((user) => user.name)).toEqual(['a', 'c']);
});

test('a read neither waits for a write nor sees it early', async () => {
  const { store } = server.ctx;
  const seen = await store.write(async (tx) => {
    await insertUser(tx, 1000, { name: 'unfinished', passwordHash: '' });
    return listUsers(store.db);
  });
  expect(seen.map((user) => user.name)).not.toContain('unfinished');
});
