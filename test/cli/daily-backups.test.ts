import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { takeDailyBackup } from '../../src/transfer/backup-schedule.ts';
import { withServer } from '../support/server.ts';
import { damageTable, useInstallation, withFile } from './helpers.ts';

const site = useInstallation();
const folder = (name = '') => site.path('data', 'backups', name);
const now = () => Date.UTC(2026, 2, 5, 12) / 1000;
const onServer = (keep, work) => withServer({ env: { DATA_DIR: site.path('data'), BACKUP_KEEP: keep }, now }, work);

function plant(...names) {
  mkdirSync(folder(), { recursive: true });
  for (const name of names) writeFileSync(folder(name), '');
}

test('one backup is taken a day, and only the oldest daily ones and abandoned drafts go', () =>
  onServer('2', async (server) => {
    plant('daily-2026-03-01.db', 'daily-2026-03-04.db', 'before-002-sync.db', 'mine.db', '.earmark-1.tmp');
    utimesSync(folder('.earmark-1.tmp'), 0, 0);
    await server.addUser();
    await takeDailyBackup(server.ctx);
    await server.addUser();
    await takeDailyBackup(server.ctx);
    expect(readdirSync(folder()).sort()).toEqual([
      'before-002-sync.db',
      'daily-2026-03-04.db',
      'daily-2026-03-05.db',
      'mine.db',
    ]);
    expect(withFile(folder('daily-2026-03-05.db'), (db) => db.prepare('select name from users').pluck().all())).toEqual(
      ['user1'],
    );
  }));

test('the new backup stays when the others seem to be from the future', () =>
  onServer('1', async (server) => {
    plant('daily-2035-01-01.db');
    await server.addUser();
    await takeDailyBackup(server.ctx);
    expect(readdirSync(folder())).toEqual(['daily-2026-03-05.db']);
  }));

test('neither an empty database nor a damaged one pushes out a good backup', async () => {
  plant('daily-2026-03-01.db');
  await onServer('1', async (server) => {
    await takeDailyBackup(server.ctx);
    await server.addUser();
  });
  damageTable(site.database(), 'devices');
  await onServer('1', (server) => expect(takeDailyBackup(server.ctx)).rejects.toThrow(/damaged/));
  expect(readdirSync(folder())).toEqual(['daily-2026-03-01.db']);
});

test('BACKUP_DIR takes the daily backups, and what a restore replaces', async () => {
  const env = { DATA_DIR: site.path('data'), BACKUP_DIR: site.path('elsewhere') };
  await withServer({ env, now }, async (server) => {
    await server.addUser();
    await takeDailyBackup(server.ctx);
  });
  await site.run(['restore', 'elsewhere/daily-2026-03-05.db'], env);
  expect(readdirSync(env.BACKUP_DIR).sort()).toEqual(['daily-2026-03-05.db', expect.stringMatching(/^replaced-/)]);
  expect(existsSync(folder())).toBe(false);
});

test('BACKUP_KEEP=0 takes none', () =>
  onServer('0', async (server) => {
    await server.addUser();
    await takeDailyBackup(server.ctx);
    expect(existsSync(folder())).toBe(false);
  }));
