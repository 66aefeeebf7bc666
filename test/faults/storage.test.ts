import Sqlite from 'better-sqlite3';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { client } from '../support/client.ts';
import { ann, batch, countOf, EPISODES, withProcess } from './support.ts';

async function expectFullThenRecovered({ server, app }, fill, free) {
  await app.upload(...batch('before', 30));
  fill();
  const names = ['a', 'b', 'c', 'd'];
  for (const { body } of await Promise.all(names.map((name) => app.post(EPISODES, batch(name, 3000))))) {
    expect(body).toEqual({ status: 507, code: 'disk_full', message: expect.stringContaining('disk is full') });
  }
  const newcomer = client(server.url, ann, { agent: 'Newcomer/1' });
  expect((await newcomer.actions()).actions).toHaveLength(30);
  free();
  await app.upload(...batch('a', 3000));
  expect(await Promise.all(['before', ...names].map((name) => countOf(app, name)))).toEqual([30, 3000, 0, 0, 0]);
}

describe('a write that finds no room is a 507, reads go on, and no restart is needed', () => {
  const disk = mkdtempSync(join(tmpdir(), 'earmark-disk-'));
  const mounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=16m', 'none', disk]).status === 0;
  afterAll(() => {
    if (mounted) execFileSync('umount', [disk]);
    rmSync(disk, { recursive: true });
  });

  (mounted ? test : test.skip)('on a full disk (needs the right to mount one)', () =>
    withProcess({ postgres: false, env: { DATA_DIR: disk } }, (running) => {
      const ballast = join(disk, 'ballast');
      const fill = () => expect(() => writeFileSync(ballast, Buffer.alloc(16 * 2 ** 20))).toThrow('ENOSPC');
      return expectFullThenRecovered(running, fill, () => rmSync(ballast));
    }),
  );

  test('at a limit on the size of files', () =>
    withProcess({ postgres: false }, (running) => {
      const limit = (size) => execFileSync('prlimit', [`--pid=${running.server.child.pid}`, `--fsize=${size}:`]);
      const fill = () => limit(statSync(join(running.env.DATA_DIR, 'earmark.db-wal')).size);
      return expectFullThenRecovered(running, fill, () => limit('unlimited'));
    }));
});

test('while another program locks the database, polls go on and uploads wait, or get a 503', () =>
  withProcess({ postgres: false }, async ({ env, app }) => {
    const { timestamp } = await app.actions();
    const other = new Sqlite(join(env.DATA_DIR, 'earmark.db'));
    other.exec('begin immediate');

    const refused = app.post(EPISODES, batch('refused', 5));
    const firstDone = await Promise.race([refused, sleep(200).then(() => app.actions(timestamp))]);
    expect(firstDone).toEqual({ actions: [], timestamp });
    expect(await refused).toMatchObject({
      body: { status: 503, code: 'database_locked' },
      headers: { 'retry-after': '5' },
    });

    const patient = app.upload(...batch('patient', 5));
    await sleep(300);
    other.close();
    await patient;
    expect([await countOf(app, 'refused'), await countOf(app, 'patient')]).toEqual([0, 5]);
  }));
