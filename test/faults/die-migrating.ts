// Migrates the database and kills itself before the statement that its argument counts to.
// With "old", it makes instead the database of a version that had only the first migration, with one account.
import { migrations } from '../../db/migrations/index.ts';
import { hashPassword } from '../../src/accounts/passwords.ts';
import { insertUser } from '../../src/accounts/users.ts';
import { parseConfig } from '../../src/config.ts';
import { closeContext, openContext } from '../../src/context.ts';
import { createLogger } from '../../src/runtime/log.ts';

const [mode] = process.argv.slice(2);
let statements = 0;
const killer = {
  transformQuery({ node }) {
    if (++statements === Number(mode)) process.kill(process.pid, 'SIGKILL');
    return node;
  },
  transformResult: async ({ result }) => result,
};

for (const [index, [name, up]] of Object.entries(migrations).entries()) {
  if (mode !== 'old') migrations[name] = (db, dialect) => up(db.withPlugin(killer), dialect);
  else if (index > 0) delete migrations[name];
}
const ctx = await openContext(parseConfig(process.env), createLogger('silent', process.stderr));
if (mode === 'old') {
  const passwordHash = await hashPassword('long enough');
  await ctx.store.write((tx) => insertUser(tx, ctx.now(), { name: 'ann', passwordHash }));
}
await closeContext(ctx);
