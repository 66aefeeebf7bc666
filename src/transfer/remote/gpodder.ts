import type { Context } from '../../context.ts';
import { cleanLine } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { mergeDevices } from '../merge/devices.ts';
import { type ImportedFeed, mergeSubscriptions } from '../merge/feeds.ts';
import { fieldsOf, foreignDevices, foreignFeeds } from '../merge/foreign.ts';
import { type ImportOptions, ImportRun } from '../run.ts';
import { counted, type ImportSummary } from '../summary.ts';
import { arrange, devicesInUse } from './gpodder-groups.ts';
import { copyHistory } from './gpodder-history.ts';
import { readLists } from './gpodder-lists.ts';
import { arrayOf, type RemoteAccount, RemoteServer, tooMuch } from './server.ts';

/** gpodder.net escapes a query once more as it stores a URL. A feed may truly have such a query, so it is not undone. */
function noteDoubledEscapes(run: ImportRun, feeds: ImportedFeed[]): void {
  const names = feeds
    .filter(({ url }) => /\?.*%25[\da-f]{2}/i.test(url))
    .map(({ url, title }) => cleanLine(title ?? new URL(url).host, 60));
  if (names.length === 0) return;
  run.note(
    `The other server may have spoiled the address of ${counted(names.length, 'feeds')}, by writing "%25" for "%": ` +
      `${names.slice(0, 10).join(', ')}. If one does not load, correct the address on its page.`,
  );
}

/** Copies an account's devices, feeds and history from gpodder.net, or a server that speaks its API. */
export async function importFromGpodder(
  ctx: Context,
  userId: number,
  account: RemoteAccount,
  options: ImportOptions = {},
): Promise<ImportSummary> {
  const run = new ImportRun(ctx, userId, options);
  const server = new RemoteServer(run, account);
  const user = encodeURIComponent(account.name);

  const devices = foreignDevices(run, arrayOf(await server.json(`api/2/devices/${user}.json`)));
  if (devices.length > limits.devices) throw tooMuch(limits.devices, 'devices');
  const ids = devices.map((device) => device.id);
  const capabilities = Object.keys(fieldsOf(await server.optionalJson('api/capabilities')));
  const isEarmark = capabilities.some((name) => name.startsWith('urn:gpodder:'));
  const lists = await readLists(server, user, ids, { isEarmark, now: ctx.now() });
  const feeds = foreignFeeds(run, [
    ...new Set([lists.all, ...[...lists.byDevice.values()].map(({ add }) => add)].flat()),
  ]);
  const { synchronized } = fieldsOf(await server.optionalJson(`api/2/sync-devices/${user}.json`));
  const inUse = (): Promise<Set<string>> => devicesInUse(server, user, lists, ctx.now());
  const arranged = await arrange(devices, feeds, lists, synchronized, inUse);

  await mergeDevices(run, devices);
  await mergeSubscriptions(run, arranged);
  await copyHistory(run, server, user, new Set(arranged.map((feed) => feed.url)));
  noteDoubledEscapes(run, feeds);

  const apart = devices.filter((device) => device.group !== 'main').map((device) => device.id);
  if (apart.length > 0 && run.summary.added.devices > 0) {
    run.note(`These devices have lists of their own until you link them: ${apart.join(', ')}.`);
  }
  if (isEarmark) {
    run.note(
      'That server is an Earmark, whose API leaves out settings and shortens a history of over 10,000 actions. ' +
        'To move everything, export the account there as JSON and import the file.',
    );
  }
  return run.summary;
}
