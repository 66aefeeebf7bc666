import { readdirSync, writeFileSync } from 'node:fs';
import { importFile } from '../../src/transfer/file/import.ts';
import { fileLimits } from '../../src/transfer/file/limits.ts';
import { readApart } from '../../src/transfer/file/reader.ts';
import { countListening } from '../../src/listening/time-heard.ts';
import { play } from '../support/client.ts';
import { earmark } from '../support/command.ts';
import { useServer } from '../support/server.ts';
import { antennapodBackup, overcastExport, zipOf } from './app-files.ts';
import { dataOf, exportText, feed, media, useFolder } from './helpers.ts';

const server = useServer();
const pathFor = useFolder();
const TEA = feed('tea');
const backup = antennapodBackup(pathFor('db'));
const run = (user, content, options = {}) => importFile(server.ctx, user.id, Buffer.from(content), options);

async function positions(user) {
  const { actions } = await server.client(user).actions(0, '&aggregated=true');
  return Object.fromEntries(actions.map(({ episode, position, total }) => [episode, `${position}/${total}`]));
}

test('a backup reaches the apps, beats no newer position, counts as no listening, and can be repeated', async () => {
  const user = await server.addUser();
  const app = server.client(user);
  await app.upload(play(TEA, media(2), 100, 0, { started: 0, total: 3600 }));
  const listening = await countListening(server.ctx.store.db, user.id, [0]);
  expect([...listening.values()].flat()).toMatchObject([{ seconds: 100 }]);

  expect((await run(user, backup)).added).toMatchObject({ feeds: 1, actions: 4, favourites: 1 });
  expect((await app.changes()).add).toEqual([TEA]);
  expect(await positions(user)).toEqual({
    [media(1)]: '600/3600',
    [media(2)]: '100/3600',
    [media(3)]: '1/1',
    [media(5)]: '30/3600',
  });
  expect(await app.ok('GET', '/api/2/favorites/U.json')).toMatchObject([{ url: media(4) }]);
  expect(await countListening(server.ctx.store.db, user.id, [0])).toEqual(listening);

  await app.change([], [TEA]);
  const before = await dataOf(server, user);
  expect((await run(user, backup)).notes).toContainEqual(expect.stringContaining('stay removed'));
  expect(await dataOf(server, user)).toEqual(before);
  expect(readdirSync(server.ctx.config.dataDir).filter((name) => name.startsWith('import-'))).toEqual([]);
});

test('an interrupted import is finished by a repeat', async () => {
  const [user, stop] = [await server.addUser(), new AbortController()];
  const onProgress = ({ stage }) => stage === 'feeds' && stop.abort(new Error('stopped'));
  await expect(run(user, overcastExport, { signal: stop.signal, onProgress })).rejects.toThrow('stopped');
  expect(await run(user, overcastExport)).toMatchObject({
    added: { feeds: 0, actions: 3, favourites: 1 },
    known: { feeds: 1 },
  });
  expect((await server.client(user).changes()).add).toEqual([TEA]);
});

test('a guid or a URL with one of Unicode’s line separators arrives whole', async () => {
  const [user, guid, episode] = [await server.addUser(), 'a\u2028b', media('c\u2029d')];
  const odd = `update FeedItems set item_identifier = '${guid}' where id = 1;
    update FeedMedia set download_url = '${episode}' where id = 1`;
  await run(user, antennapodBackup(pathFor('db'), odd));
  expect((await server.client(user).actions()).actions).toContainEqual(expect.objectContaining({ guid, episode }));
});

test('a preview tells untitled feeds of one host apart, without their keys', async () => {
  const previews = [];
  async function confirm(lines) {
    previews.push(...lines);
    return false;
  }
  await run(await server.addUser(), 'https://me:pw@pod.example/a/\nhttps://pod.example/b.xml?key=k', { confirm });
  expect(previews).toContain('Podcasts: pod.example/a · pod.example/b.xml.');
});

test('an Earmark export is taken from a zip', async () => {
  const [from, to] = [await server.addUser(), await server.addUser()];
  await server.client(from).change([TEA]);
  await run(to, zipOf({ 'ann.json': await exportText(server, from) }));
  expect((await dataOf(server, to)).feeds).toEqual((await dataOf(server, from)).feeds);
});

test('an Earmark export is taken from a Markdown fence', async () => {
  const file = JSON.stringify({
    format: 'earmark-account',
    version: 1,
    settings: [{ scope: 'account', key: 'k', value: 1 }],
  });
  expect((await run(await server.addUser(), `\`\`\`json\n${file}\n\`\`\``)).added.settings).toBe(1);
});

test.each([
  [{ readerSeconds: 0.001 }, 'was not read within'],
  [{ readerMemory: 1 }, 'too much memory'],
  [{ items: 2 }, 'over 2 entries'],
  [{ itemBytes: 100 }, 'entries, or over'],
])('the reader is ended at its limit %j', async (limit, message) => {
  const path = pathFor('file');
  writeFileSync(path, backup);
  await expect(Array.fromAsync(readApart(path, {}, { ...fileLimits, ...limit }))).rejects.toThrow(message);
});

test('the command says what a file holds, and with --dry-run stores none of it', async () => {
  const [user, path] = [await server.addUser(), pathFor('backup.db')];
  writeFileSync(path, backup);
  const command = (...args) =>
    earmark(['import', ...args, '--user', user.name], { env: server.databaseEnv, input: backup });

  const { stdout } = await command('file', path, '--dry-run');
  expect(stdout).toContain(
    'This is AntennaPod’s database, with 1 subscription, 2 played episodes, 2 positions, 1 favourite, 2 queued episodes.',
  );
  expect(stdout).toMatch(/Left out: Audiobooks[^]*Nothing was stored/);
  expect((await dataOf(server, user)).feeds).toEqual([]);
  expect(await command('file', '-')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Added 1 feed, 4 actions, 1 favourite'),
  });
  expect(await command('gpodder', path)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('earmark import file PATH'),
  });
});
