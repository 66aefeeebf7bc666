import { insertAppPassword } from '../../src/accounts/app-passwords.ts';
import { hashPassword } from '../../src/accounts/passwords.ts';
import { insertUser } from '../../src/accounts/users.ts';
import { parseConfig } from '../../src/config.ts';
import { closeContext, openContext } from '../../src/context.ts';
import { createLogger } from '../../src/runtime/log.ts';
import { startServer as serve } from '../../src/server.ts';
import { client } from './client.ts';
import { newDatabase } from './database.ts';

/** A real scrypt hash, at a cost that keeps the suite quick. */
const TEST_COST = { N: 16, r: 1, p: 1 };

/**
 * The real server in this process, on loopback and a database of its own.
 * Feed fetching is off unless `feeds` is set, which is for tests that aim it at a mock.
 */
export async function startServer({ env = {}, now = undefined, feeds = false } = {}) {
  const database = env.DATA_DIR ? undefined : await newDatabase();
  const disabled = `${env.DISABLED_FEATURES ?? ''}${feeds ? '' : ',feeds'}`;
  const settings = {
    HOST: '127.0.0.1',
    PORT: '0',
    APPLE_DIRECTORY: 'off',
    ...database?.env,
    ...env,
    DISABLED_FEATURES: disabled,
  };
  const config = parseConfig(settings);
  const logs = [];
  const ctx = await openContext(config, createLogger(config.logLevel, { write: (line) => logs.push(line) }), now);
  const { url, stop } = await serve(ctx);
  let users = 0;

  return {
    url,
    ctx,
    logs,
    /** The settings that make another server, or a command, use the same database. */
    databaseEnv: { DATA_DIR: settings.DATA_DIR, DATABASE_URL: settings.DATABASE_URL ?? '' },
    async addUser(name = `user${++users}`, { password = `password of ${name}`, admin = false } = {}) {
      const passwordHash = await hashPassword(password, TEST_COST);
      const { id } = await ctx.store.write((tx) => insertUser(tx, ctx.now(), { name, passwordHash, admin }));
      return { id, name, password };
    },
    async addAppPassword(user, label = 'test') {
      return (await ctx.store.write((tx) => insertAppPassword(tx, ctx.now(), user.id, label))).password;
    },
    client: (user = undefined, options = {}) => client(url, user, options),
    async close() {
      await stop();
      await closeContext(ctx);
      await database?.remove();
    },
  };
}

/** One server for a whole test file or `describe`. Each test should add its own users. */
export function useServer(options = {}) {
  const server = {};
  beforeAll(async () => Object.assign(server, await startServer(options)));
  afterAll(() => server.close());
  return server;
}

/** A server for one test, for settings of its own. */
export async function withServer(options, work) {
  const server = await startServer(options);
  try {
    return await work(server);
  } finally {
    await server.close();
  }
}
