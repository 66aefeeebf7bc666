import type { Command } from 'commander';
import { createReadStream } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import { addAbortSignal } from 'node:stream';
import { requireUser } from '../accounts/users.ts';
import { loadConfig } from '../config.ts';
import type { Context } from '../context.ts';
import { codeOf, invalid } from '../errors.ts';
import type { Bytes } from '../formats/json-stream.ts';
import { cleanLine } from '../formats/text.ts';
import { quotaNames, type Quotas } from '../limits.ts';
import { explainDenial } from '../runtime/access.ts';
import type { DatabaseKind, UserOutcome } from '../transfer/databases/import.ts';
import type { ImportOptions } from '../transfer/run.ts';
import { describeSummary, type ImportSummary } from '../transfer/summary.ts';
import { type PasswordOptions, readPassword } from './password-input.ts';
import { withProgress } from './progress.ts';
import { withContext } from './with-context.ts';

// The importers are loaded when they are used, so that the server starts without them.

/** The exit code of an import that ran to its end but had to leave users or history behind. */
const INCOMPLETE = 2;

/** Quotas keep users within what the admin allows, and this is the admin: an account from elsewhere comes in whole. */
function withoutQuotas<T>(work: (ctx: Context) => Promise<T>): Promise<T> {
  const quotas = Object.fromEntries(quotaNames.map((name) => [name, Infinity])) as Quotas;
  return withContext(work, { config: { ...loadConfig(), quotas } });
}

async function checkReadable(path: string): Promise<void> {
  await access(path, constants.R_OK).catch((error: unknown) => {
    const code = codeOf(error);
    if (code === 'ENOENT') throw invalid(`There is no file ${path}.`);
    throw invalid(`Cannot read ${path} (${code}). ${explainDenial(error) ?? ''}`.trim());
  });
  if ((await stat(path)).isDirectory()) throw invalid(`${path} is a folder. Name the file in it.`);
}

function printSummary(summary: ImportSummary): void {
  console.log(describeSummary(summary).join('\n'));
  if (summary.gaps.length > 0) process.exitCode = INCOMPLETE;
}

async function fromServer(
  kind: 'gpodder' | 'nextcloud',
  url: string,
  options: PasswordOptions & { user: string; remoteUser?: string },
): Promise<void> {
  if (/^(\.{0,2}\/|~)/.test(url) || (await stat(url).catch(() => undefined))?.isFile()) {
    throw invalid(
      `${url} is a file, and "import ${kind}" takes a server's address. Use: earmark import file PATH --user NAME`,
    );
  }
  const copy =
    kind === 'gpodder'
      ? (await import('../transfer/remote/gpodder.ts')).importFromGpodder
      : (await import('../transfer/remote/nextcloud.ts')).importFromNextcloud;
  await withoutQuotas(async (ctx) => {
    const user = await requireUser(ctx.store.db, options.user);
    const password = await readPassword(options, false);
    // Whoever runs a command can reach the machine's own network anyway.
    const account = { url, name: options.remoteUser ?? options.user, password, allowPrivate: true };
    printSummary(await withProgress((progress) => copy(ctx, user.id, account, progress)));
  });
}

type FileImporter = (ctx: Context, userId: number, bytes: Bytes, options: ImportOptions) => Promise<ImportSummary>;

async function fromPath(path: string, userName: string, importer: FileImporter): Promise<ImportSummary> {
  if (path !== '-') await checkReadable(path);
  return withoutQuotas(async (ctx) => {
    const user = await requireUser(ctx.store.db, userName);
    return withProgress((progress) => {
      const input = path === '-' ? addAbortSignal(progress.signal!, process.stdin) : createReadStream(path);
      return importer(ctx, user.id, input, progress);
    });
  });
}

async function fromExport(path: string, options: { user: string }): Promise<void> {
  const { importAccountFile } = await import('../transfer/account-file/import.ts');
  printSummary(await fromPath(path, options.user, importAccountFile));
}

async function fromFile(path: string, { user, dryRun }: { user: string; dryRun?: boolean }): Promise<void> {
  const { importFile } = await import('../transfer/file/import.ts');
  let shown: string[] = [];
  function confirm(preview: string[]): Promise<boolean> {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    shown = preview;
    console.log(preview.join('\n'));
    return Promise.resolve(!dryRun);
  }
  const summary = await fromPath(path, user, (ctx, id, bytes, progress) =>
    importFile(ctx, id, bytes, { ...progress, confirm }),
  );
  const unsaid = describeSummary(summary).filter((line) => !shown.includes(line));
  console.log(dryRun ? 'Nothing was stored.' : unsaid.join('\n'));
}

function describeOutcome(result: UserOutcome): string {
  const name = cleanLine(result.name);
  const rename = `--rename "${name}=NEW"`;
  switch (result.outcome) {
    case 'name not allowed':
      return `${name}: left out, as a name has only letters (a to z), digits, "_", "." or "-". Add ${rename}.`;
    case 'name taken':
      return `${name}: left out, as the name is taken. Add ${rename}, or, for the same person, --merge NAME.`;
    default: {
      const account = result.outcome === 'created' ? 'new account' : 'existing account';
      return [`${name}: ${account}`, ...describeSummary(result.summary)].join('\n  ');
    }
  }
}

function parseRename(text: string): [string, string] {
  const at = text.lastIndexOf('=');
  if (at < 1) throw invalid('Write --rename as OLD=NEW.');
  return [text.slice(0, at), text.slice(at + 1)];
}

async function fromDatabase(
  kind: DatabaseKind,
  path: string,
  options: { rename?: string[]; merge?: string[] },
): Promise<void> {
  await checkReadable(path);
  const choices = { rename: new Map(options.rename?.map(parseRename)), merge: options.merge };
  const { importUsers, withSourceUsers } = await import('../transfer/databases/import.ts');
  // The file comes first: opening our own database may make it, and a refused file must leave no empty one behind.
  const outcomes = await withSourceUsers(kind, path, loadConfig().dataDir, choices, (users) =>
    withoutQuotas((ctx) => withProgress((progress) => importUsers(ctx, users, { ...choices, ...progress }))),
  );
  for (const outcome of outcomes) console.log(describeOutcome(outcome));
  const imported = outcomes.filter((outcome) => 'summary' in outcome).length;
  console.log(`Imported ${imported} of ${outcomes.length} users.`);
  if (imported < outcomes.length) process.exitCode = INCOMPLETE;
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const example = (line: string): string => `\nExample:\n  earmark import ${line}`;
const INTO = ['--user <name>', 'the account here, which must exist'] as const;

const servers = [
  ['gpodder', 'copy an account from gpodder.net, or a server with its API', 'https://gpodder.net'],
  ['nextcloud', "copy an account from Nextcloud's gPodder Sync", 'https://cloud.example'],
] as const;

const databases = [
  ['opodsync', "add all users of oPodSync's SQLite file, with their passwords", 'data/data.sqlite'],
  ['gopodder', "add all users of goPodder's SQLite file, with their passwords", 'gopodder.db'],
] as const;

export function addImportCommands(program: Command): void {
  const command = program
    .command('import')
    .description('bring data in from a file or another server')
    .addHelpText('after', '\nAn import only adds. It is safe to interrupt, to repeat, and to run beside the server.');

  command
    .command('file <path>')
    .description(
      "add an app's backup, OPML, CSV, a list of URLs, an export or a zip to an account; - is standard input",
    )
    .requiredOption(...INTO)
    .option('--dry-run', 'only say what the file holds')
    .addHelpText('after', example('file AntennaPodBackup.db --user ann'))
    .action(fromFile);
  for (const [kind, description, address] of servers) {
    command
      .command(`${kind} <url>`)
      .description(description)
      .requiredOption(...INTO)
      .option('--remote-user <name>', 'the name on the other server, if it differs')
      .option('--password-stdin', "read the other server's password from standard input, rather than ask")
      .addHelpText('after', example(`${kind} ${address} --user ann`))
      .action((url: string, options: Parameters<typeof fromServer>[2]) => fromServer(kind, url, options));
  }
  for (const [kind, description, file] of databases) {
    command
      .command(`${kind} <file>`)
      .description(description)
      .option('--rename <old=new>', 'give a user another name here (repeatable)', collect)
      .option('--merge <name>', 'let this existing account take the data of its namesake (repeatable)', collect)
      .addHelpText('after', example(`${kind} ${file} --rename admin=ann`))
      .action((path: string, options: Parameters<typeof fromDatabase>[2]) => fromDatabase(kind, path, options));
  }
  command
    .command('earmark <file>')
    .description('add a file from "earmark export json" to an account; - is standard input')
    .requiredOption(...INTO)
    .addHelpText('after', example('earmark ann.json --user ann'))
    .action(fromExport);
}
