// An account of awkward data, for the tests of migrations that tidy it. The server must not be fetching feeds.
import { play } from '../../test/support/client.ts';
import { visitor } from '../../test/support/web.ts';
import { appClient, poll, UNKNOWN_PROGRAM } from '../../test/upgrade/asking.ts';
import { readTables } from '../../test/upgrade/tables.ts';
import { cookieOf } from './listener.js';

const feeds = {
  http: 'http://twin.example/feed.xml',
  https: 'https://twin.example/feed.xml',
  encoded: 'https://accent.example/caf%C3%A9.xml',
  unencoded: 'https://accent.example/café.xml',
  removed: 'http://sibling.example/feed.xml',
  sibling: 'https://sibling.example/feed.xml',
  finished: 'https://finished.example/feed.xml',
  spaced: 'https://my podcast.example/feed',
  merged: 'http://merged.example/feed.xml',
  survivor: 'https://merged.example/feed.xml',
};

const played = (feed, guid, position, minute, more = {}) =>
  play(feeds[feed], `https://media.example/${guid}.mp3`, position, minute, { guid, ...more });

export async function keepTwins(release, url, env, login) {
  const agents = { phone: 'AntennaPod/3.7.0', laptop: 'Kasts/25.04', script: UNKNOWN_PROGRAM };
  const devices = {};
  for (const [device, agent] of Object.entries(agents)) {
    devices[device] = { agent, device, login, cookie: await cookieOf(url, login, agent) };
  }
  const [phone, laptop] = Object.values(devices).map((app) => appClient(url, app));
  async function sync() {
    release.wait(30);
    for (const app of Object.values(devices)) app.cursors = (await poll(url, app)).cursors;
  }

  await sync();
  await phone.change([feeds.http, feeds.encoded, feeds.removed, feeds.finished, feeds.spaced, feeds.merged]);
  await laptop.change([feeds.https, feeds.unencoded, feeds.sibling, feeds.survivor]);
  await phone.upload(
    played('http', 'twin', 100, 1),
    played('encoded', 'accent', 500, 4),
    played('removed', 'sibling', 250, 5),
    played('merged', 'merged', 350, 6),
    played('finished', 'zeroed', 900, 7),
    played('finished', 'renewed', 900, 8),
  );
  await laptop.upload(played('https', 'twin', 400, 2), played('unencoded', 'accent', 50, 3));
  await sync();

  await phone.change([], [feeds.removed]);
  await laptop.upload(played('finished', 'zeroed', 0, 9, { total: 0 }));
  await phone.upload(
    played('finished', 'renewed', undefined, 10, { action: 'new', started: undefined, total: undefined }),
  );
  const web = visitor(url);
  await web.signIn(login);
  const merged = (await readTables(env)).feeds.find((row) => row.url === feeds.merged);
  const { status } = await web.post(`/podcasts/${merged.id}/merge`, { to: feeds.survivor });
  if (status !== 200) throw new Error(`The merge answered ${status}.`);
  await sync();
  await sync();

  for (const app of Object.values(devices)) app.list = await appClient(url, app).list();
  return { userId: merged.user_id, feeds, devices };
}
