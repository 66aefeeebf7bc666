import { readdirSync, readFileSync } from 'node:fs';
import { checkBaseUrl, checkCertificate, checkSettings } from '../../src/cli/doctor/address.ts';
import { checkClock } from '../../src/cli/doctor/clock.ts';
import { judgeSpace } from '../../src/cli/doctor/data.ts';
import { parseConfig } from '../../src/config.ts';
import { wallClock } from '../../src/context.ts';
import { redirect, reply, useMockHost } from '../support/mock-host.ts';
import { withServer } from '../support/server.ts';
import { makeCertificate } from './certificates.ts';
import { damageTable, expectOneLine, useInstallation, withFile } from './helpers.ts';

const site = useInstallation();
const host = useMockHost();

test('before the first start it warns, succeeds and creates nothing', async () => {
  const { code, stdout } = await site.run(['doctor']);
  expect(stdout).toMatch(/^warning +Data folder: .*does not exist yet.*\n +Fix: /m);
  expect([code, readdirSync(site.path())]).toEqual([0, []]);
});

test('it does not upgrade an older database, or leave a file beside it', async () => {
  await site.addAnn();
  withFile(site.database(), (db) => db.exec("delete from kysely_migration where name > '002'"));
  const bytes = readFileSync(site.database());
  expect(await site.run(['doctor'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/warning +Database: .*older/),
  });
  expect(readFileSync(site.database()).equals(bytes)).toBe(true);
  expect(readdirSync(site.path('data')).sort()).toEqual(['earmark.db', 'earmark.lock']);
});

test('it passes the database of a running server', () =>
  withServer({}, async (server) => {
    expect(await site.run(['doctor'], server.databaseEnv)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/ok +Database: .*up to date/),
    });
  }));

test('damage is a failure with a fix, and the other checks still run', async () => {
  await site.addAnn();
  damageTable(site.database(), 'devices');
  const { code, stdout } = await site.run(['doctor']);
  expect(stdout).toMatch(/^failure +Database: .*damaged.*\n +Fix: .*earmark restore[^]*^ok +Clock/m);
  expect(code).toBe(1);
});

test('a wrong setting is named', async () =>
  expectOneLine(await site.run(['doctor'], { BACKUP_KEEP: '-1' }), /BACKUP_KEEP/));

test.each([
  [{}, 'ok'],
  [{ BASE_URL: 'https://host.example' }, 'warning'],
  [{ BASE_URL: 'https://host.example', TRUST_PROXY: 'loopback' }, 'ok'],
  [{ TRUST_PROXY: 'true' }, 'warning'],
  [{ METRICS_TOKEN: 'short' }, 'warning'],
])('the settings %j are judged %s', (env, level) => expect(checkSettings(parseConfig(env))).toMatchObject([{ level }]));

test.each([
  [60, undefined, 'ok', /valid until/],
  [60, 'https://127.0.0.1', 'ok', /valid until/],
  [60, 'https://host.example', 'warning', /not for host\.example/],
  [5, undefined, 'warning', /expires/],
  [-1, undefined, 'failure', /expired/],
  [100, undefined, 'failure', /not valid until/],
])('a certificate with %i days left, for %s, is judged %s', (days, BASE_URL, level, message) => {
  const config = parseConfig({ ...makeCertificate(site.path(), 'site', days), BASE_URL });
  expect(checkCertificate(config, wallClock())).toMatchObject({ level, message: expect.stringMatching(message) });
});

test('a clock that is impossible, or behind the data, is reported', async () => {
  await site.addAnn();
  const config = parseConfig({ DATA_DIR: site.path('data') });
  const levels = [];
  for (const now of [wallClock(), wallClock() - 7200, 0, 2 ** 32]) levels.push((await checkClock(config, now)).level);
  expect(levels).toEqual(['ok', 'warning', 'failure', 'failure']);
});

test('free space is judged against the size of the database', () => {
  expect([1e6, 2e9, 3e9].map((free) => judgeSpace(free, 1e9).level)).toEqual(['failure', 'warning', 'ok']);
});

const announcing = (baseurl) => reply(200, {}, JSON.stringify({ mygpo: { baseurl } }));

test.each([
  ['this server, unencrypted', () => announcing(`${host.url}/pod/`), 'warning', /unencrypted/],
  ['a server with another address', () => announcing(`${host.url}/`), 'failure', /calls itself/],
  ['another site', () => '<html>', 'failure', /not as Earmark/],
  ['a redirect', () => redirect(301, '/moved'), 'failure', /redirects/],
  ['a proxy with nothing behind it', () => reply(502), 'warning', /does not answer/],
  ['a dropped connection', () => (req) => req.socket.destroy(), 'warning', /does not answer/],
])('BASE_URL that leads to %s', async (_name, answer, level, message) => {
  host.serve('/pod/clientconfig.json', answer());
  const finding = await checkBaseUrl(parseConfig({ BASE_URL: `${host.url}/pod` }));
  expect(finding).toMatchObject({ level, message: expect.stringMatching(message) });
  expect(host.requests.map(({ path }) => path)).toEqual(['/pod/clientconfig.json']);
});

test('BASE_URL with a certificate that apps would not trust is a failure', async () => {
  const { url } = await site.serve(makeCertificate(site.path(), 'site'));
  expect(await checkBaseUrl(parseConfig({ BASE_URL: url }))).toMatchObject({
    level: 'failure',
    message: expect.stringContaining('SELF_SIGNED'),
  });
});
