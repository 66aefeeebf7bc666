import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { loggerTo } from '../../src/cli/terminal-log.ts';
import { parseConfig } from '../../src/config.ts';
import { quotaKinds } from '../../src/limits.ts';
import { client, play } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';

const F = 'https://feeds.example/f.xml';
let database;
beforeEach(async () => (database = await newDatabase()));
afterEach(() => database.remove());

test('SIGTERM lets an upload finish; it, its time and the cookie outlive a restart in another time zone', async () => {
  const ann = { name: 'ann', password: 'long enough' };
  await earmark(['user', 'add', 'ann', '--password-stdin'], { env: database.env, input: ann.password });
  const first = await spawnServer({ env: { ...database.env, TZ: 'America/Lima' } });
  const app = client(first.url, ann, { cookies: true });
  await app.changes();

  const headers = { cookie: app.cookie, expect: '100-continue' };
  const upload = request(`${first.url}/api/2/episodes/ann.json`, { method: 'POST', headers });
  await once(upload, 'continue');
  const stopped = first.stop();
  while (!first.output.stdout.includes('Stopping')) await once(first.child.stdout, 'data');
  const [reply] = await once(upload.end(JSON.stringify([play(F, F, 7)])), 'response');
  expect([reply.resume().statusCode, (await stopped).code]).toEqual([200, 0]);

  const second = await spawnServer({ env: { ...database.env, TZ: 'Asia/Tokyo' } });
  const { body } = await client(second.url).get('/api/2/episodes/ann.json', { cookie: app.cookie });
  await second.stop();
  expect(body.actions).toEqual([play(F, F, 7)]);
});

test('it says where it listens and what to do next, and keeps its data private', async () => {
  const dataDir = join(database.dataDir, 'new');
  const server = await spawnServer({ env: { DATA_DIR: dataDir }, cwd: database.dataDir });
  const { stdout } = await server.stop();
  expect(stdout).toContain(`listening at ${server.url}`);
  expect(stdout).toContain('user add NAME');
  expect([dataDir, join(dataDir, 'earmark.db')].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test.each([
  ['feeds', [/^There is no admin yet.* http\S+\/setup\/\S+$/, /^Or, .*user add NAME --admin$/]],
  ['feeds,web', [/^There is no account yet.*user add NAME$/]],
])('with %s off, a first run begins with its next step', async (off, steps) => {
  const server = await spawnServer({ env: { ...database.env, DISABLED_FEATURES: off } });
  const lines = (await server.stop()).stdout.trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line).msg)).toEqual(
    [...steps, /^Earmark is listening/, /^Stopping$/].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('a terminal gets plain lines, which no caller can steer', () => {
  const lines = [];
  const log = loggerTo({ isTTY: true, write: (line) => lines.push(line) }, 'info');
  log.info({ url: 'http://host.example' }, 'Listening at http://host.example');
  log.warn({ app: '\x1b[2J\x9b2J\n', tries: 3 }, 'Refused');
  expect(lines.map((line) => line.replace(/^\d\d:\d\d:\d\d +/, ''))).toEqual([
    'info   Listening at http://host.example\n',
    "warn   Refused  app='\\x1B[2J\\x9B2J\\n'  tries=3\n",
  ]);
});

test('the server goes on when nobody reads its log any more', async () => {
  const server = await spawnServer({ env: { ...database.env, LOG_LEVEL: 'debug' } });
  server.child.stdout.destroy();
  for (let n = 0; n < 3; n++) await client(server.url).ok('GET', '/healthz');
  expect((await server.stop()).code).toBe(0);
});

test('a port in use is one line and a failure', async () => {
  const server = await spawnServer({ env: database.env });
  const second = await earmark(['serve'], { env: { ...database.env, PORT: new URL(server.url).port } });
  await server.stop();
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(/^earmark: .*port is in use.*\n$/) });
});

test.each(['utf8', 'utf16le'])(
  'a .env saved in %s with a mark and CRLF is read, below the environment',
  async (encoding) => {
    writeFileSync(
      join(database.dataDir, '.env'),
      '\ufeffBASE_URL="https://host.example/pod"\r\nPORT=nonsense\r\n',
      encoding,
    );
    const server = await spawnServer({ env: database.env });
    const { body } = await client(server.url).get('/clientconfig.json');
    await server.stop();
    expect(body.mygpo.baseurl).toBe('https://host.example/pod/');
  },
);

test.each([
  ['PORT', '80a'],
  ['BASE_URL', 'host.example'],
  ['BASE_URL', 'https://host.example/?x'],
  ['TRUST_PROXY', 'nginx'],
  ['DISABLED_FEATURES', 'feeds,fedes'],
  ['LOG_LEVEL', 'loud'],
  ['DATABASE_URL', 'mysql://x'],
])('%s=%s is refused by name', (name, value) => {
  expect(() => parseConfig({ [name]: value })).toThrow(new RegExp(`^${name} `));
});

test.each([
  ['METRICS_TOKEN=abc#def', 'in quotes'],
  ['PORT: 9090', 'PORT=VALUE'],
  ['port=9090', 'PORT=VALUE'],
])('the .env line %s is refused rather than misread', async (line, advice) => {
  writeFileSync(join(database.dataDir, '.env'), `BACKUP_KEEP=3 # days\nother: thing\n${line}\n`);
  const { code, stderr } = await earmark(['user', 'list'], { env: database.env });
  expect([code, stderr]).toEqual([1, expect.stringMatching(new RegExp(`Line 3 .*${advice}`))]);
});

test('a DATA_DIR that starts with ~ is in the home folder', () => {
  expect(parseConfig({ DATA_DIR: '~/podcasts' }).dataDir).toBe(join(homedir(), 'podcasts'));
});

test('.env.example names every setting', () => {
  const names = (path, pattern) => readFileSync(path, 'utf8').match(pattern).sort();
  const quotas = Object.values(quotaKinds).map(({ setting }) => setting);
  const settings = [...names('src/config.ts', /(?<=^ {2})[A-Z_]+(?=:)/gm), ...quotas].sort();
  expect(names('.env.example', /(?<=^# ?)[A-Z_]+(?==)/gm)).toEqual(settings);
});
