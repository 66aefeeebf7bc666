// Makes test/upgrade/fixtures/VERSION by running a release: npm run fixture -- COMMIT_OR_BUILT_CHECKOUT
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { newDatabase, onPostgres } from '../../test/support/database.ts';
import { eventually, startMockHost } from '../../test/support/mock-host.ts';
import { ask } from '../../test/upgrade/asking.ts';
import { readTables } from '../../test/upgrade/tables.ts';
import { dumpPostgres, dumpSqlite } from './dump.js';
import { listen, publishFeeds } from './listener.js';
import { questionsFor } from './questions.js';
import { openRelease, SETTINGS } from './release.js';
import { leaveSignIns } from './sign-ins.js';
import { recordSurface } from './surface.js';
import { keepTwins } from './twins.js';

async function addAccounts(release, env) {
  const logins = {};
  for (const name of ['ann', 'twins', 'forgetful', 'disabled']) {
    logins[name] = { name, password: `pâssword of ${name}` };
    const flags = name === 'ann' ? ['--admin'] : [];
    await release.run(['user', 'add', name, '--password-stdin', ...flags], env, logins[name].password);
  }
  return logins;
}

/** Has the release fill its database, and gives what a test needs to know of it. */
async function fill(release, env) {
  const logins = await addAccounts(release, env);
  const host = await startMockHost();
  const feeds = await publishFeeds(host);
  const fetching = { ...env, DISABLED_FEATURES: '', FEEDS_ALLOW_PRIVATE: 'true' };
  const { web, appPassword, ...listener } = await release
    .serve(fetching, async (url) => {
      const listener = await listen(release, url, env, logins.ann, feeds);
      logins.appPassword = listener.appPassword;
      const { revoked, secrets } = await leaveSignIns(url, env, logins, listener.web);
      logins.revoked = revoked;
      return { ...listener, secrets };
    })
    .finally(host.close);

  // From here on nothing is fetched, as there are feeds on other hosts.
  const twins = await release.serve(env, async (url) => {
    const twins = await keepTwins(release, url, env, logins.twins);
    await eventually(async () => (await readTables(env)).rankings.length > 0);
    return twins;
  });
  return { logins, feeds, ...listener, twins };
}

async function requireRowsEverywhere(env) {
  const empty = Object.entries(await readTables(env)).filter(([, rows]) => rows.length === 0);
  if (empty.length > 0) throw new Error(`Have the script put something in: ${empty.map(([name]) => name).join(', ')}.`);
}

async function dumpAsPostgres(release, env) {
  const postgres = await newDatabase({ postgres: true });
  try {
    await release.run(['db', 'copy', postgres.env.DATABASE_URL], env);
    await requireRowsEverywhere(postgres.env);
    return dumpPostgres(postgres.env.DATABASE_URL);
  } finally {
    await postgres.remove();
  }
}

const json = (value) => `${JSON.stringify(value, null, 1)}\n`;

async function record(release, work) {
  const env = { DATA_DIR: join(work, 'data') };
  const { feeds, cursors, ...known } = await fill(release, env);
  await requireRowsEverywhere(env);
  release.wait(60);
  const files = {
    'release.json': json({ commit: release.commit, now: release.now, env: SETTINGS, ...known }),
    'sqlite.sql': dumpSqlite(env.DATA_DIR),
    'postgres.sql': await dumpAsPostgres(release, env),
    'export.json': (await release.run(['export', 'json', 'ann'], env)).stdout,
    'surface.json': json(await recordSurface(release, work)),
  };
  // Asking changes the database, so it comes after the dumps.
  const answers = [];
  await release.serve(env, async (url) => {
    for (const question of questionsFor(feeds, cursors)) {
      answers.push(JSON.stringify({ ...question, reply: await ask(url, known.logins, question) }));
    }
  });
  return { ...files, 'answers.json': `[\n${answers.join(',\n')}\n]\n` };
}

if (process.argv.length !== 3 || !onPostgres) {
  console.error('Usage: npm run fixture -- COMMIT_OR_BUILT_CHECKOUT');
  process.exit(1);
}
const work = mkdtempSync(join(tmpdir(), 'earmark-fixture-'));
try {
  const release = openRelease(process.argv[2], work);
  const folder = `test/upgrade/fixtures/${release.version}`;
  if (existsSync(folder)) throw new Error(`${folder} exists. To make it again, remove it first.`);
  const files = await record(release, work);
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  console.log(`Wrote ${folder}`);
} finally {
  rmSync(work, { recursive: true });
}
