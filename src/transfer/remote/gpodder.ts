import type { Context } from '../../context.ts';
import { cleanUrl } from '../../formats/url.ts';
import { limits } from '../../limits.ts';
import { type ImportedDevice, mergeDevices } from '../merge/devices.ts';
import { type ImportedFeed, mergeSubscriptions } from '../merge/feeds.ts';
import { fieldsOf, foreignDevices, foreignFeeds } from '../merge/foreign.ts';
import { type ImportOptions, ImportRun, type ImportSummary } from '../run.ts';
import { copyHistory } from './gpodder-history.ts';
import { arrayOf, type RemoteAccount, RemoteServer, tooMuch } from './server.ts';

/** The lists are compared in memory. */
const MAX_LISTED = 200_000;

interface Lists {
  /** The whole account's feeds, as URLs or podcasts. */
  all: unknown[];
  byDevice: Map<string, unknown[]>;
  /** Feeds that were dropped, and may still have history. */
  dropped: unknown[];
}

/** Only devices that exist are named, since some servers make any device that a request names. */
async function readLists(server: RemoteServer, user: string, ids: string[], isEarmark: boolean): Promise<Lists> {
  const changesOf = async (id: string): Promise<{ add: unknown[]; remove: unknown[] }> => {
    // Earmark would take a read of changes for the device's own, and gpodder.net notes who read a whole list.
    if (isEarmark) return { add: arrayOf(await server.json(`subscriptions/${user}/${id}.json`)), remove: [] };
    const { add, remove } = fieldsOf(await server.json(`api/2/subscriptions/${user}/${id}.json?since=0`));
    return { add: arrayOf(add), remove: arrayOf(remove ?? null) };
  };

  const path = `subscriptions/${user}.json`;
  const whole = await (ids.length === 0 ? server.json(path) : server.optionalJson(path));
  const all = arrayOf(whole ?? null);
  const lists: Lists = { all, byDevice: new Map(), dropped: [] };
  // Only oPodSync calls the URL `feed`. It lists dropped feeds too, and gives its one list under any device's name.
  if (all.some((item) => 'feed' in fieldsOf(item))) lists.all = (await changesOf('default')).add;
  let size = 0;
  for (const id of ids) {
    const { add, remove } = await changesOf(id);
    size += add.length + remove.length;
    if (size > MAX_LISTED) throw tooMuch(MAX_LISTED, "entries in its devices' lists");
    lists.byDevice.set(id, add);
    lists.dropped = lists.dropped.concat(remove);
  }
  return lists;
}

const urlsOf = (items: unknown[]): Set<string> =>
  new Set(items.flatMap((item) => (typeof item === 'string' && cleanUrl(item)) || []));

/** Devices that have every feed join the main group. The others keep their own lists, and their links. */
function arrange(devices: ImportedDevice[], feeds: ImportedFeed[], { byDevice }: Lists, links: unknown): void {
  const groups = Array.isArray(links) ? links.filter(Array.isArray) : [];
  const groupOf = ({ id }: ImportedDevice): number | string => {
    const index = groups.findIndex((ids) => ids.includes(id));
    return index < 0 ? id : index;
  };
  const feedsByUrl = new Map(feeds.map((feed) => [feed.url, feed]));
  for (const [group, members] of Map.groupBy(devices, groupOf)) {
    const shared = urlsOf(members.flatMap(({ id }) => byDevice.get(id)!));
    for (const device of members) {
      if (shared.size < feeds.length) device.group = typeof group === 'number' ? group : undefined;
      for (const url of urlsOf(byDevice.get(device.id)!)) {
        feedsByUrl.get(url)!.listings.push({ device: device.id, subscribed: true });
      }
    }
  }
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
  const lists = await readLists(server, user, ids, isEarmark);
  const feeds = foreignFeeds(run, [...new Set([lists.all, ...lists.byDevice.values()].flat())]);
  const { synchronized } = fieldsOf(await server.optionalJson(`api/2/sync-devices/${user}.json`));
  arrange(devices, feeds, lists, synchronized);

  await mergeDevices(run, devices);
  await mergeSubscriptions(run, feeds);
  await copyHistory(run, server, user, new Set([...feeds.map((feed) => feed.url), ...urlsOf(lists.dropped)]));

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
