import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { misspellings } from '../../src/runtime/misspellings.ts';
import { client } from '../support/client.ts';
import { launcher } from '../support/command.ts';
import { expectOneLine, useInstallation } from './helpers.ts';

const site = useInstallation();

test('a misspelt setting is named by the doctor and the server, which starts all the same', async () => {
  writeFileSync(site.path('.env'), 'BASEURL=https://host.example\nEDITOR=vi\n');
  const { stdout } = await site.run(['doctor'], { TRUST_PROXI: 'loopback' });
  expect(stdout.match(/Settings: .*/g)).toEqual([
    expect.stringMatching(/BASEURL in \S+\.env .*Did you mean BASE_URL\?/),
    expect.stringMatching(/TRUST_PROXI in the environment .*Did you mean TRUST_PROXY\?/),
  ]);
  expect((await site.serve()).output.stdout).toContain('Did you mean BASE_URL?');
});

test.each([
  ['PROT', 2, 'PORT'],
  ['EARMARK_PORT', 1, 'PORT'],
  ['TLS_CERT_FILE', 1, 'TLS_CERT'],
  ['DATABASE_URI', 1, 'DATABASE_URL'],
  ['BACKUPS_DIR', 2, 'BACKUP_DIR'],
  ['POST', 1, undefined],
  ['HOSTNAME', 2, undefined],
  ['HOME', 2, undefined],
  ['SSL_CERT_FILE', 2, undefined],
])('%s, within %i slips, is meant for %s', (name, slips, meant) => {
  const settings = ['HOST', 'PORT', 'TLS_CERT', 'DATABASE_URL', 'BASE_URL', 'BACKUP_DIR', 'BACKUP_KEEP'];
  expect(/mean (\w+)/.exec(misspellings([name], settings, '.env', slips).join())?.[1]).toBe(meant);
});

test('a secret is read from a file, which as a setting of the environment wins over .env', async () => {
  writeFileSync(site.path('.env'), 'METRICS_TOKEN=old\n');
  writeFileSync(site.path('token'), '\ufeffnew\r\n');
  const app = client((await site.serve({ METRICS_TOKEN_FILE: 'token' })).url);
  const statusWith = async (token) => (await app.get('/metrics', { authorization: `Bearer ${token}` })).status;
  expect([await statusWith('new'), await statusWith('old')]).toEqual([200, 401]);
});

test.each([
  [{ DATABASE_URL_FILE: 'absent' }, /absent \(ENOENT\), which DATABASE_URL_FILE names/],
  [{ DATABASE_URL_FILE: 'empty' }, /must hold the value/],
  [{ METRICS_TOKEN_FILE: 'empty', METRICS_TOKEN: 'x' }, /both set/],
])('%j stops the start', async (env, pattern) => {
  writeFileSync(site.path('empty'), '\n');
  expectOneLine(await site.run(['serve'], env), pattern);
});

// A network namespace of its own has only a loopback interface.
const isolated = ['unshare', '-rn', 'sh', '-c'];
const hasIpv6 =
  spawnSync('unshare', [...isolated.slice(1), 'ip link set lo up && ip -6 addr | grep -q ::1']).status === 0;

(hasIpv6 ? test : test.skip).each([
  ['on', 'true', '200 200 '],
  ['off', 'echo 1 >/proc/sys/net/ipv6/conf/lo/disable_ipv6', '200 000 '],
])('with IPv6 %s, the default HOST serves what the machine has', async (_state, prepare, statuses) => {
  const script = `ip link set lo up && ${prepare} || exit 1
    "$0" "$1" serve >log & until grep -q listening log; do kill -0 $! || exit 1; sleep 0.1; done
    for host in 127.0.0.1 '[::1]'; do
      curl -sg -o /dev/null -w '%{http_code} ' -H 'X-Forwarded-Proto: https' "http://$host:8080/healthz"
    done
    kill $!; wait; cat log >&2`;
  const command = [...isolated, script, process.execPath, launcher];
  const { stdout, stderr } = await site.run([], { HOST: '', PORT: '' }, { command });
  expect(stdout).toBe(statuses);
  expect(stderr).toContain('TRUST_PROXY=127.0.0.1"');
});
