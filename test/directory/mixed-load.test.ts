import { catchUp } from '../../src/directory/catch-up.ts';
import { newDatabase } from '../support/database.ts';
import { startServer } from '../support/server.ts';

const ROUNDS = 12;
const FEEDS = Array.from({ length: 60 }, (_, n) => `https://feeds.example/${n}.xml`);

/** About half of the feeds, in an order of the seed's own. */
const someFeeds = (seed) =>
  FEEDS.map((url, n) => ({ url, rank: Math.sin(seed * 97 + n * n) }))
    .filter(({ rank }) => rank > 0)
    .sort((a, b) => a.rank - b.rank)
    .map(({ url }) => url);

async function subscribe(app, seed) {
  for (let round = 0; round < ROUNDS; round++) {
    await app.ok('PUT', '/subscriptions/U/phone.json', someFeeds(seed + round));
    await app.list();
    await app.ok('GET', '/toplist/10.json');
  }
}

async function curate(app, seed) {
  const path = '/api/2/lists/U/list/picks.json';
  for (let round = 0; round < ROUNDS; round++) {
    const replies = [
      await app.post('/api/2/lists/U/create.json?title=picks', someFeeds(seed + round)),
      await app.put(path, someFeeds(-seed - round)),
      await app.request('DELETE', path),
    ];
    expect(replies.map((reply) => reply.status)).toEqual([303, 204, 204]);
  }
}

test('sharing accounts add and drop the same feeds and lists on two instances, and no write is undone', async () => {
  const { env, remove } = await newDatabase();
  const instances = [await startServer({ env }), await startServer({ env })];
  const [{ ctx, addUser }] = instances;
  try {
    const users = [await addUser(), await addUser(), await addUser()];
    for (const user of users)
      await instances[0]
        .client(user)
        .ok('POST', '/api/2/settings/U/account.json', { set: { public_subscriptions: true } });
    const results = await Promise.allSettled(
      users.flatMap((user, n) => [
        subscribe(instances[n % 2].client(user), 1000 * n),
        curate(instances[(n + 1) % 2].client(user), 1000 * n + 500),
      ]),
    );
    // A write that is run again after a deadlock leaves a warning.
    expect(instances.flatMap(({ logs }) => logs).filter((line) => /deadlock|"level":"?(error|50)/i.test(line))).toEqual(
      [],
    );
    expect(results.filter((result) => result.status === 'rejected')).toEqual([]);

    await catchUp(ctx);
    const held = (await Promise.all(users.map((user) => instances[0].client(user).list()))).flat();
    const counts = await ctx.store.db
      .selectFrom('podcasts')
      .select(['url', 'sharers'])
      .where('sharers', '!=', 0)
      .execute();
    expect(counts.flatMap(({ url, sharers }) => Array(sharers).fill(url)).sort()).toEqual(held.sort());
  } finally {
    for (const instance of instances) await instance.close();
    await remove();
  }
});
