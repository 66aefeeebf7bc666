import { insertUser, listUsers } from '../../src/accounts/users.ts';
import { nextIds } from '../../src/storage/ids.ts';
import { onPostgres } from '../support/database.ts';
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

test('the next ids of a table are ones that it has never had', async () => {
  const { store } = server.ctx;
  const { id } = await server.addUser();
  const ids = await store.write(async (tx) => {
    await tx.deleteFrom('users').where('id', '=', id).execute();
    return nextIds(tx, 'users', 3);
  });
  expect(ids).toEqual([id + 1, id + 2, id + 3]);
});

(onPostgres ? test.skip : test)('a write that arrives just as another ends shares its commit', async () => {
  const { store } = server.ctx;
  const { promise: seen, resolve } = Promise.withResolvers();
  await store.write(async (tx) => {
    await insertUser(tx, 1000, { name: 'early', passwordHash: '' });
    setImmediate(() => resolve(store.write(() => listUsers(store.db))));
  });
  expect((await seen).map((user) => user.name)).not.toContain('early');
});
