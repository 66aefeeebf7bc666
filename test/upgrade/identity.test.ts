import { play } from '../support/client.ts';
import { AGENTS, install } from '../support/household.ts';
import { dataOf } from '../transfer/helpers.ts';
import { appClient, poll } from './asking.ts';
import { fixtureOf, withUpgraded } from './support.ts';
import { runSql } from './tables.ts';

const fixture = fixtureOf('1.0.0');
const { feeds, devices, userId } = fixture.twins;
const newPhone = (server) => install(server, devices.phone.login, 'new', AGENTS.antennaPod);
const positionsOf = async (app) =>
  Object.fromEntries((await app.plays()).map(({ guid, position }) => [guid, position]));

test('each device’s list and cursors read as before', () =>
  withUpgraded(fixture, async (server) => {
    for (const app of Object.values(devices)) {
      // Downloading the lists, which the recording did last, left the apps owed their winners.
      const { add, remove, cursors } = await poll(server.url, app);
      expect([add, remove]).toEqual([[], []]);
      expect(await poll(server.url, { ...app, cursors })).toMatchObject({ add: [], remove: [], actions: [] });
      expect(await appClient(server.url, app).list()).toEqual(app.list);
    }
  }));

test('a new phone gets each show once, nothing that it cannot parse, and the winners worked out anew', () =>
  withUpgraded(fixture, async (server) => {
    const phone = await newPhone(server);
    const { add, remove } = await phone.news();
    expect([add.sort(), remove]).toEqual([
      [feeds.https, feeds.encoded, feeds.sibling, feeds.finished, feeds.survivor].sort(),
      [],
    ]);
    expect(await positionsOf(phone)).toEqual({
      twin: 400,
      accent: 500,
      sibling: 250,
      merged: 350,
      zeroed: 900,
      renewed: 0,
    });
  }));

test('the export holds every URL and every action', () =>
  withUpgraded(fixture, async (server) => {
    const data = await dataOf(server, { id: userId });
    expect(data.feeds.map(({ url }) => url).sort()).toEqual(Object.values(feeds).sort());
    expect(data.actions).toHaveLength(10);
  }));

test('a phone that had skipped a twin removes the show by removing its own', () =>
  withUpgraded(fixture, async (server) => {
    await appClient(server.url, devices.phone).change([], [feeds.http, feeds.spaced]);
    expect((await poll(server.url, devices.script)).remove.sort()).toEqual(
      [feeds.http, feeds.https, feeds.spaced].sort(),
    );
  }));

test('a move that the release left half done is finished, and an episode’s several URLs stay one episode', () => {
  const idOf = (url) => `(select id from feeds where url = '${url}')`;
  const before = ({ env }) =>
    runSql(
      env,
      `insert into feed_marks (feed_id, moved_to, changed_at, stamp, writer, others_stamp)
        values (${idOf(feeds.removed)}, ${idOf(feeds.finished)}, 1, ${fixture.now + 9999}, '', 0);
      update actions set url = 'https://media.example/moved.mp3' where user_id = ${userId} and position = 250`,
    );
  const check = async (server) => {
    const phone = await newPhone(server);
    const asked = () =>
      phone
        .actions(0, `&podcast=${feeds.finished}`)
        .then(({ actions }) => actions.filter(({ guid }) => guid === 'sibling'));
    expect(await asked()).toMatchObject([
      { podcast: feeds.finished, episode: 'https://media.example/moved.mp3', position: 250 },
    ]);
    await phone.upload(play(feeds.finished, 'https://media.example/sibling.mp3', 10, 0));
    expect(await asked()).toMatchObject([{ position: 250 }]);
  };
  return withUpgraded(fixture, check, { before });
});
