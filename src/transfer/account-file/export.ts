import { findUserById } from '../../accounts/users.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { accountGone } from '../../sync/delivery/clock.ts';
import { findMainList, MAIN_GROUP } from '../../sync/devices/groups.ts';
import { type Device, listDevices } from '../../sync/devices/records.ts';
import { scanHistory } from '../history.ts';
import { BY_APP_NAME } from '../../sync/delivery/readers.ts';
import { BATCH_SIZE } from '../run.ts';
import { exportGuids } from './guids.ts';
import { exportLists } from './lists.ts';
import { fileTime, FORMAT, optionalTime, type Section, VERSION, type Written } from './schema.ts';
import { exportSettings } from './settings.ts';
import { exportShows } from './shows.ts';

function exportDevices(devices: Device[]): Written<'devices'>[] {
  const groups = [...Map.groupBy(devices, (device) => device.sync_group)]
    .filter(([group, members]) => group !== null && group !== MAIN_GROUP && members.length > 1)
    .map(([group]) => group);
  return devices.map(({ name, caption, type, sync_group, app, owner, created_at, last_seen_at }) => ({
    id: name,
    caption,
    type,
    group: sync_group === MAIN_GROUP ? 'main' : groups.indexOf(sync_group) + 1 || undefined,
    app: app ?? undefined,
    // Any other owner is an app password, which stays behind.
    standsFor: owner?.startsWith(BY_APP_NAME) ? owner.slice(BY_APP_NAME.length) : undefined,
    createdAt: fileTime(created_at),
    lastSeenAt: optionalTime(last_seen_at),
  }));
}

async function* exportFeeds(db: Db, userId: number, devices: Device[]): AsyncGenerator<Written<'feeds'>[]> {
  const lists = [{ id: await findMainList(db, userId), name: undefined }, ...devices];
  const all = await db.selectFrom('feeds').select('id').where('user_id', '=', userId).orderBy('id').execute();
  for await (const batch of inBatches(all, BATCH_SIZE)) {
    const ids = batch.map((feed) => feed.id);
    const feeds = await db.selectFrom('feeds').selectAll().where('id', 'in', ids).orderBy('id').execute();
    const rows = await db.selectFrom('subscriptions').selectAll().where('feed_id', 'in', ids).execute();
    const entries = new Map(rows.map((row) => [`${row.feed_id} ${row.device_id}`, row]));
    yield feeds.map(({ id, url, title }) => ({
      url,
      title: title ?? undefined,
      listings: lists.flatMap((list) => {
        const entry = entries.get(`${id} ${list.id}`);
        if (!entry || entry.delivery === 'aside') return [];
        const state = { subscribed: entry.subscribed === 1, uploaded: entry.added === 1 || undefined };
        return { device: list.name, ...state, changedAt: fileTime(entry.changed_at) };
      }),
    }));
  }
}

/** In the order of arrival, which decides between two plays of one second. */
async function* exportActions(db: Db, userId: number, upTo: number): AsyncGenerator<Written<'actions'>[]> {
  for await (const rows of scanHistory(db, userId, upTo, 'stamp')) {
    yield rows.map((row) => ({
      podcast: row.podcast,
      episode: row.episode,
      guid: row.guid ?? undefined,
      action: row.kind,
      timestamp: fileTime(row.at),
      device: row.device ?? undefined,
      via: (row.via !== row.device && row.via) || undefined,
      started: row.started ?? undefined,
      position: row.position ?? undefined,
      total: row.total ?? undefined,
      fingerprint: row.fingerprint,
    }));
  }
}

/** The account's whole data as one JSON document, an item a line. It holds no password, cookie or token. */
export async function* exportAccount(ctx: Context, userId: number): AsyncGenerator<string> {
  const { db } = ctx.store;
  const user = await findUserById(db, userId);
  if (!user) throw accountGone();
  const devices = (await listDevices(db, userId)).sort((a, b) => (a.name < b.name ? -1 : 1));
  const shows = await exportShows(db, userId);
  const isPlain = shows.length === 0 && devices.every(({ name }) => /^[\w.-]+$/.test(name));
  const contents: { [Name in Section]?: AsyncIterable<Written<Name>[]> | Written<Name>[][] } = {
    devices: [exportDevices(devices)],
    feeds: exportFeeds(db, userId, devices),
    ...(!isPlain && { shows: [shows] }),
    settings: exportSettings(db, userId, devices),
    lists: exportLists(db, userId),
    guids: exportGuids(db, userId),
    actions: exportActions(db, userId, user.clock),
  };

  const head = { format: FORMAT, version: isPlain ? 1 : VERSION, user: user.name, exportedAt: fileTime(ctx.now()) };
  yield JSON.stringify(head).slice(0, -1);
  for (const [name, batches] of Object.entries(contents)) {
    yield `,\n"${name}":[`;
    let separator = '\n';
    for await (const items of batches) {
      if (items.length === 0) continue;
      yield separator + items.map((item) => JSON.stringify(item)).join(',\n');
      separator = ',\n';
    }
    yield '\n]';
  }
  // An account that was deleted meanwhile must not end in a file that looks whole.
  if (!(await findUserById(db, userId))) throw accountGone();
  yield '}\n';
}
