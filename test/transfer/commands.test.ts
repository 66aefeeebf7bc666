import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { play } from '../support/client.ts';
import { earmark } from '../support/command.ts';
import { onPostgres } from '../support/database.ts';
import { useServer } from '../support/server.ts';
import { dataOf, feed, media, useFolder } from './helpers.ts';

const server = useServer();
const pathOf = useFolder();
const run = (args, input = '') => earmark(args, { env: server.databaseEnv, input });
let ann;

beforeAll(async () => {
  ann = await server.addUser('ann');
  await server.client(ann).change([feed('a')]);
  await server.client(ann).upload(play(feed('a'), media(1), 60));
  await server.ctx.deferred.flush();
});

test('an export replaces its file with a private one, which another account imports', async () => {
  const [path, bob] = [pathOf('ann.json'), await server.addUser('bob')];
  writeFileSync(path, 'older', { mode: 0o644 });
  expect(await run(['export', 'json', 'ann', path])).toMatchObject({ code: 0, stdout: '' });
  expect([statSync(path).mode & 0o777, readdirSync(dirname(path))]).toEqual([0o600, ['ann.json']]);

  const imported = await run(['import', 'earmark', path, '--user', 'bob']);
  expect(imported).toMatchObject({ code: 0, stdout: 'Added 1 device, 1 feed, 1 action.\n' });
  expect(await dataOf(server, bob)).toEqual(await dataOf(server, ann));
});

test('exports go to standard output, and an import reads standard input', async () => {
  const [json, csv] = await Promise.all([run(['export', 'json', 'ann']), run(['export', 'csv', 'ann'])]);
  expect(csv.stdout).toMatch(/^\ufeff"time_utc".*\r\n"2025-03-01 08:00:00","play".*,60,900,\r\n$/);
  const { stdout } = await run(['import', 'earmark', '-', '--user', 'ann'], json.stdout);
  expect(stdout).toBe('Added nothing.\nAlready known, and left as they were: 1 device, 1 feed, 1 action.\n');
});

test.each([
  [['export', 'json', 'nobody'], '', 'no user named nobody'],
  [['export', 'csv', 'ann', 'no/such/folder.csv'], '', 'Cannot write no/such/folder.csv'],
  [['export', 'csv', 'ann', '.'], '', 'is a folder'],
  [['import', 'earmark', 'none.json', '--user', 'ann'], '', 'There is no file'],
  [['import', 'earmark', '-', '--user', 'ann'], '{"actions":[1,2]}', 'not an Earmark export'],
  [['import', 'nextcloud', 'ftp://127.0.0.1', '--user', 'ann', '--password-stdin'], 'x', 'not an http or https URL'],
])('%j fails with one line', async (args, input, message) => {
  const { code, stdout, stderr } = await run(args, input);
  expect([code, stdout, stderr.trimEnd().split('\n')]).toEqual([1, '', [expect.stringContaining(message)]]);
});

(onPostgres ? test.skip : test).each(['earmark.db', 'earmark.lock'])('an export does not replace %s', async (name) => {
  const path = join(server.ctx.config.dataDir, name);
  const { ino } = statSync(path);
  expect(await run(['export', 'json', 'ann', path])).toMatchObject({ code: 1 });
  expect(statSync(path).ino).toBe(ino);
});
