import { readQueue } from '../../src/listening/queue.ts';
import { countListening } from '../../src/listening/time-heard.ts';
import { importFile } from '../../src/transfer/file/import.ts';
import { mergeForeignActions } from '../../src/transfer/merge/foreign.ts';
import { ImportRun } from '../../src/transfer/run.ts';
import { useServer } from '../support/server.ts';
import { idsIn, signedIn } from '../support/web.ts';
import { antennapodBackup, AT } from './app-files.ts';
import { feed, media, useFolder } from './helpers.ts';

// What an import meets in an account that is in use. In the backup, 1 stands at 600 and 2 was finished, both at AT.

const server = useServer();
const pathFor = useFolder();
const TEA = feed('tea');
const restore = (user, then = '') => importFile(server.ctx, user.id, antennapodBackup(pathFor('db'), then));
const copy = (user, ...actions) => mergeForeignActions(new ImportRun(server.ctx, user.id, {}), actions);
const action = (n, kind, timestamp, more = {}) => ({
  podcast: TEA,
  episode: media(n),
  action: kind,
  timestamp,
  ...more,
});
const played = (n, at, started, position) => action(n, 'play', at, { started, position, total: 3600 });

/** Where an app that applies what it reads in order has an episode. */
async function positionOf(user, n, since = 0, agent = 'AntennaPod/3.7.0') {
  const { actions } = await server.client(user, { device: 'tablet', agent }).actions(since);
  const last = actions.findLast(({ episode }) => episode === media(n));
  return last?.action === 'new' ? 0 : last?.position;
}

describe('an import beats nothing newer', () => {
  test('a finish leaves an episode unplayed that was marked so a second later, or a day', async () => {
    const user = await server.addUser();
    await server.client(user).upload(action(2, 'new', AT + 1), action(3, 'new', AT + 86_400));
    await restore(user, `update FeedMedia set last_played_time = ${AT * 1000} where feeditem = 3`);
    expect([await positionOf(user, 2), await positionOf(user, 3)]).toEqual([0, 0]);
  });

  test.each(['AntennaPod/3.7.0', 'gPodder/3.11.4'])(
    'nor does %s, which has read the mark, get the finish alone',
    async (agent) => {
      const user = await server.addUser();
      await server.client(user).upload(action(2, 'new', AT + 60));
      const { timestamp } = await server.client(user, { device: 'tablet', agent }).actions();
      await copy(user, played(2, AT, 0, 3600));
      expect((await positionOf(user, 2, timestamp, agent)) ?? 0).toBe(0);
    },
  );

  test('a backup in which the episode was then marked played wins, whichever is imported first', async () => {
    const user = await server.addUser();
    await restore(user, 'update FeedItems set read = 1 where id = 1');
    await restore(user);
    expect(await positionOf(user, 1)).toBe(3600);
  });

  test('an older play that starts at a restored position does not follow it', async () => {
    const { user, web } = await signedIn(server);
    await server.client(user).upload(played(1, AT, 0, 600), played(1, AT + 86_400, 0, 5));
    await web.post(`/history/${idsIn(await web.get('/history'), 'history')[0]}/restore`);
    await copy(user, played(1, server.ctx.now() - 600, 600, 3600));
    expect(await positionOf(user, 1)).toBe(600);
  });

  test('a finish from a clock that is a little fast does not beat a mark made after the import', async () => {
    const user = await server.addUser();
    await copy(user, played(1, server.ctx.now() + 280, 0, 3600));
    await server.client(user).upload(action(1, 'new', server.ctx.now() + 5));
    expect(await positionOf(user, 1)).toBe(0);
  });
});

test.each([
  [
    'between two points changes nothing',
    [
      [-300, 100, 100],
      [5, 900, 900],
    ],
    900,
  ],
  [
    'within a sitting changes nothing',
    [
      [-300, 0, 500],
      [300, 0, 900],
    ],
    900,
  ],
  ['just before the first point takes only what was heard before', [[5, 900, 900]], 300],
  ['beyond the first point changes nothing', [[300, 200, 200]], 200],
  ['that the app has also reported changes nothing', [[0, 600, 600]], 600],
])('listening time: an imported position %s', async (_, plays, seconds) => {
  const user = await server.addUser();
  await server.client(user).upload(...plays.map(([after, ...range]) => played(1, AT + after, ...range)));
  await restore(user);
  expect([...(await countListening(server.ctx.store.db, user.id, [0])).values()].flat()).toMatchObject([{ seconds }]);
});

describe('AntennaPod’s queue', () => {
  const upNext = async (user) => (await readQueue(server.ctx.store.db, user.id)).map(({ url }) => url);
  const queued = (...items) =>
    `delete from Queue; insert into Queue (id, feeditem) values ${items.map((item, place) => `(${place}, ${item})`).join()}`;

  test('goes behind what is in Up next, in its order and once, with an episode that is to be heard again', async () => {
    const { user, web } = await signedIn(server);
    await restore(user, queued(1));
    expect(await restore(user, queued(4, 2, 1, 4))).toMatchObject({
      added: { 'queued episodes': 2 },
      known: { 'queued episodes': 2 },
    });
    expect(await upNext(user)).toEqual([1, 4, 2].map(media));
    expect((await web.get('/')).text).toContain('Up next');
    await server.client(user).upload({ ...played(4, AT + 60, 0, 3600), guid: 'ep-4' });
    expect(await upNext(user)).toEqual([1, 2].map(media));
  });

  test('does not bring back what was finished or removed since', async () => {
    const user = await server.addUser();
    const app = server.client(user);
    await app.upload(played(1, AT + 60, 0, 3600), played(2, AT + 60, 0, 3600));
    await app.change([feed('archived')]);
    await app.change([], [feed('archived')]);
    expect((await restore(user, queued(1, 2, 4, 5))).skipped).toMatchObject({
      'queued episodes that you have finished since': 2,
      'queued episodes of a podcast that you have removed': 1,
    });
    expect(await upNext(user)).toEqual([media(4)]);
  });

  test('says how many did not fit', async () => {
    const user = await server.addUser();
    const { skipped } = await restore(
      user,
      `with recursive n(id) as (select 10 union all select id + 1 from n where id < 110)
       insert into FeedItems (id, feed, read) select id, 1, 0 from n;
       insert into FeedMedia (feeditem, download_url) select id, 'https://media.example/' || id || '.mp3' from FeedItems where id >= 10;
       insert into Queue (id, feeditem) select id, id from FeedItems where id >= 10`,
    );
    expect(skipped['queued episodes beyond the 100 that Up next holds']).toBe(3);
    expect((await upNext(user)).at(-1)).toBe(media(107));
  });
});
