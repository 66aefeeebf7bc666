import { DAY } from '../../formats/time.ts';
import type { ImportedDevice } from '../merge/devices.ts';
import type { ImportedFeed } from '../merge/feeds.ts';
import { fieldsOf, urlsOf } from '../merge/foreign.ts';
import type { Lists } from './gpodder-lists.ts';
import type { RemoteServer } from './server.ts';

/** Someone who has been away for a while still has devices that were in use last. */
const RECENT_DAYS = [32, 256, 2_048];

/** The API does not say when a device last synced, but actions name their device, and changes to a list have a time. */
export async function devicesInUse(
  server: RemoteServer,
  user: string,
  lists: Lists,
  now: number,
): Promise<Set<string>> {
  const found = new Set<string>();
  for (const days of RECENT_DAYS) {
    await server.actions(`api/2/episodes/${user}.json?since=${Math.max(now - days * DAY, 0)}`, (items) => {
      for (const { device } of items.map(fieldsOf)) {
        if (typeof device === 'string' && lists.byDevice.has(device)) found.add(device);
      }
      return Promise.resolve();
    });
    for (const [id, { changedWithin = Infinity }] of lists.byDevice) if (changedWithin <= days) found.add(id);
    if (found.size > 0) break;
  }
  return found;
}

/** Devices that were linked, or one alone. */
interface Group {
  link?: number;
  members: ImportedDevice[];
  urls: Set<string>;
}

function groupsOf(devices: ImportedDevice[], { byDevice }: Lists, links: unknown): Group[] {
  const linked = Array.isArray(links) ? links.filter(Array.isArray) : [];
  const keyOf = ({ id }: ImportedDevice): number | string => {
    const index = linked.findIndex((ids) => ids.includes(id));
    return index < 0 ? id : index;
  };
  return [...Map.groupBy(devices, keyOf)].map(([key, members]) => ({
    link: typeof key === 'number' ? key : undefined,
    members,
    urls: urlsOf(members.flatMap(({ id }) => byDevice.get(id)!.add)),
  }));
}

/** The group with the most devices in use; then one that has every feed, the one with most devices, with most feeds. */
function mainOf(groups: Group[], inUse: Set<string>): Group | undefined {
  const everyFeed = new Set(groups.flatMap(({ urls }) => [...urls])).size;
  const active = ({ members }: Group): number => members.filter(({ id }) => inUse.has(id)).length;
  const hasAll = ({ urls }: Group): number => Number(urls.size === everyFeed);
  return groups
    .filter(({ urls }) => urls.size > 0 || everyFeed === 0)
    .sort(
      (a, b) =>
        active(b) - active(a) ||
        hasAll(b) - hasAll(a) ||
        b.members.length - a.members.length ||
        b.urls.size - a.urls.size,
    )[0];
}

/**
 * Makes the group in use the main one, with any device that has the same feeds. The others keep their lists and links.
 * Returns the feeds with their place on each list, and after them those that are only removals.
 */
export async function arrange(
  devices: ImportedDevice[],
  feeds: ImportedFeed[],
  lists: Lists,
  links: unknown,
  findInUse: () => Promise<Set<string>>,
): Promise<ImportedFeed[]> {
  const groups = groupsOf(devices, lists, links);
  const areAlike = (a: Group, b: Group): boolean =>
    a.urls.size === b.urls.size && [...a.urls].every((url) => b.urls.has(url));
  const main = mainOf(groups, groups.every((group) => areAlike(group, groups[0]!)) ? new Set() : await findInUse());

  const byUrl = new Map(feeds.map((feed) => [feed.url, feed]));
  const list = (url: string, device: string | undefined, subscribed: boolean): void => {
    const feed = byUrl.get(url) ?? { url, listings: [] };
    byUrl.set(url, feed);
    if (!feed.listings.some((listing) => listing.device === device)) feed.listings.push({ device, subscribed });
  };
  // A feed that no device has stays on the main list.
  const onlyElsewhere = new Set(groups.flatMap(({ urls }) => [...urls].filter((url) => !main?.urls.has(url))));
  for (const url of onlyElsewhere) byUrl.get(url)!.listings = [];
  for (const url of urlsOf(lists.removed)) list(url, undefined, false);
  for (const group of groups) {
    const isMain = areAlike(group, main!);
    for (const device of group.members) {
      const { add, remove } = lists.byDevice.get(device.id)!;
      if (!isMain) device.group = group.link;
      for (const url of urlsOf(add)) list(url, device.id, true);
      for (const url of [...urlsOf(remove)].filter((removed) => !group.urls.has(removed))) {
        const isKept = isMain && byUrl.get(url)?.listings.some((listing) => !listing.device && listing.subscribed);
        if (!isKept) list(url, device.id, false);
      }
    }
  }
  return [...byUrl.values()];
}
