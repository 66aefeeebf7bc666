import { setDisabled } from '../../src/accounts/users.ts';
import { watchAccounts } from '../../src/accounts/watch.ts';
import { removeAccount } from '../../src/directory/remove-account.ts';
import { followSubscriptions } from '../../src/feeds/follow-subscriptions.ts';
import { writeAccount } from '../../src/sync/delivery/clock.ts';
import { useDirectory } from '../support/feed-reading.ts';

const server = useDirectory();
const [A, B, C] = ['a', 'b', 'c'].map((name) => `https://feeds.example/${name}.xml`);
const podcasts = () => server.ctx.store.db.selectFrom('podcasts').select(['url', 'sharers']).orderBy('url').execute();

/** Each call is a pass, and returns the accounts that it found. */
function watcher(overlap = 3) {
  const watch = watchAccounts(server.ctx, overlap);
  return async () => {
    const found = [];
    await watch(async (changes) => {
      found.push(...changes.map(({ userId }) => userId));
      for (const change of changes) await followSubscriptions(server.reading, change);
    });
    return found;
  };
}

test('a pass finds each write, disabling and enabling once, and no quiet account', async () => {
  const [ann] = [await server.subscriber([A]), await server.subscriber([B])];
  server.time += 10;
  const pass = watcher();
  expect(await pass()).toEqual([]);
  const switches = [true, false].map((disabled) => () => setDisabled(server.ctx, ann.user.id, disabled));
  for (const wait of [0, 10]) {
    for (const change of [() => ann.change([`${C}/${wait}`]), ...switches]) {
      server.time += wait;
      await change();
      expect([await pass(), await pass()]).toEqual([[ann.user.id], []]);
    }
  }
});

test.each([
  ['back', -86_400],
  ['ahead', 86_400],
  ['past 2037', 20 * 365 * 86_400],
])('new feeds are found on both sides of a wall clock that jumps %s', async (_name, jump) => {
  const pass = watcher();
  const bob = await server.subscriber([]);
  await server.subscriber([A]);
  server.time += jump;
  await bob.change([B]);
  await pass();
  await bob.change([C]);
  await pass();
  expect((await podcasts()).map(({ url }) => url)).toEqual([A, B, C]);
});

test('a write that commits late is found by the watch with the longer overlap', async () => {
  const [{ id }, began] = [await server.addUser(), server.time];
  const passes = [watcher(3), watcher(60)];
  server.time += 30;
  for (const pass of passes) await pass();
  await writeAccount({ ...server.ctx, now: () => began }, id, async () => {});
  expect([await passes[0](), await passes[1]()]).toEqual([[], [id]]);
});

test('more accounts than fill a page, all written to in one second, are each found once', async () => {
  const fields = { password_hash: '', session_key: '', admin: 0, disabled: 0, created_at: 1, clock: 2 };
  const rows = Array.from({ length: 1_100 }, (_, n) => ({
    ...fields,
    name: `u${n}`,
    name_key: `u${n}`,
    written_at: 99,
  }));
  await server.ctx.store.write((tx) => tx.insertInto('users').values(rows).execute());
  const found = [];
  await watchAccounts({ ...server.ctx, now: () => 99 }, 3)(async (changes) => void found.push(...changes));
  expect([found.length, new Set(found.map(({ userId }) => userId)).size]).toEqual([1_100, 1_100]);
});

test('a deleted account takes its shares, and the podcasts that only it had or listed, with it', async () => {
  const [ann] = [await server.subscriber([A, B], { shares: true }), await server.subscriber([B])];
  await ann.post('/api/2/lists/U/create.json?title=Picks', [C]);
  await server.discover();
  expect((await podcasts()).map(({ sharers }) => sharers)).toEqual([1, 1, 0]);
  await removeAccount(server.ctx, ann.user.id);
  expect(await podcasts()).toEqual([{ url: B, sharers: 0 }]);
});
