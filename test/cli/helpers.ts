import Sqlite from 'better-sqlite3';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { once } from 'node:events';
import { earmark, launcher, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';

export const ann = { name: 'ann', password: 'long enough' };
export const F = 'https://feeds.example/f.xml';

/** A scratch folder for each test, with a data folder inside it and the commands that use them. */
export function useInstallation(command = undefined) {
  const servers = [];
  let scratch;
  const options = (env, rest) => ({
    command,
    cwd: scratch.dataDir,
    env: { DATA_DIR: self.path('data'), ...env },
    ...rest,
  });
  const self = {
    path: (...parts) => join(scratch.dataDir, ...parts),
    database: () => self.path('data', 'earmark.db'),
    run: (args, env = {}, rest = {}) => earmark(args, options(env, rest)),
    async addAnn(env = {}) {
      const result = await self.run(['user', 'add', ann.name, '--password-stdin'], env, { input: ann.password });
      expect(result).toMatchObject({ code: 0 });
    },
    async serve(env = {}, rest = {}) {
      servers.push(await spawnServer(options(env, rest)));
      return servers.at(-1);
    },
  };
  beforeEach(async () => void (scratch = await newDatabase({ postgres: false })));
  afterEach(async () => {
    await Promise.all(servers.splice(0).map((server) => server.stop()));
    await scratch.remove();
  });
  return self;
}

export function expectOneLine({ code, stderr }, pattern) {
  expect(stderr).toMatch(/^earmark: .*\n$/);
  expect(stderr).toMatch(pattern);
  expect(code).toBe(1);
}

export function withFile(path, work) {
  const connection = new Sqlite(path);
  try {
    return work(connection);
  } finally {
    connection.close();
  }
}

/** Overwrites the first page of a table, which leaves the file's header and schema readable. */
export function damageTable(path, table) {
  const page = withFile(path, (db) =>
    db.prepare('select rootpage from sqlite_master where name = ?').pluck().get(table),
  );
  const file = openSync(path, 'r+');
  writeSync(file, Buffer.alloc(4096, 0xab), 0, 4096, (page - 1) * 4096);
  closeSync(file);
}

/** The command, unable to write past `kilobytes` of any file: a full disk that needs no privileges. */
export const withFileLimit = (kilobytes) => ({
  command: ['sh', '-c', `ulimit -f ${kilobytes * 2}; exec "$@"`, 'sh', process.execPath, launcher],
});

export async function logged(server, text) {
  while (!server.output.stdout.includes(text)) await once(server.child.stdout, 'data');
}
