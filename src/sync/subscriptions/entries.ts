import type { Flag } from '../../../db/tables/accounts.ts';
import type { SubscriptionTable } from '../../../db/tables/sync.ts';
import { claim } from '../../accounts/quotas/claims.ts';
import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Reader } from '../delivery/readers.ts';
import { type Feed, selectSpellings, type Spelling } from '../identity/feeds.ts';
import { type Shows, spellingIdsOf } from '../identity/shows.ts';

export type Entry = SubscriptionTable;

/** An entry as a read finds it. */
export type Change = Feed & Pick<Entry, 'subscribed' | 'delivery' | 'writer' | 'stamp'>;

/** The writer of a reader's own change that is news to it all the same. */
export const sentBackTo = ({ key }: Reader): string => `${key} again`;

export const isMadeBy = (reader: Reader, { writer }: Pick<Entry, 'writer'>): boolean =>
  writer === reader.key || writer === sentBackTo(reader);

function blankEntry(device_id: number, feed_id: number): Entry {
  return { device_id, feed_id, subscribed: 0, stamp: 0, changed_at: 0, writer: '', delivery: 'settled', added: 0 };
}

const selectEntries = preparedForList((db, feeds: { id: number }[], { deviceId }: { deviceId: number }) =>
  db
    .selectFrom('subscriptions')
    .selectAll()
    .where('device_id', '=', deviceId)
    .where(
      'feed_id',
      'in',
      feeds.map((feed) => feed.id),
    ),
);

const saveEntries = preparedForList((db, entries: Entry[]) =>
  db
    .insertInto('subscriptions')
    .values(entries)
    .onConflict((clash) =>
      clash.columns(['device_id', 'feed_id']).doUpdateSet((eb) => ({
        subscribed: eb.ref('excluded.subscribed'),
        stamp: eb.ref('excluded.stamp'),
        changed_at: eb.ref('excluded.changed_at'),
        writer: eb.ref('excluded.writer'),
        delivery: eb.ref('excluded.delivery'),
        added: eb.ref('excluded.added'),
      })),
    ),
);

/** A device's entries for some shows, to be changed and then saved. A feed that it never held looks like a removed one. */
export class DeviceList {
  readonly shows: Shows;
  readonly #write: AccountWrite;
  readonly #deviceId: number;
  readonly #entries = new Map<number, Entry>();
  readonly #changed = new Set<number>();
  readonly #storedShows = new Set<number>();

  private constructor(write: AccountWrite, deviceId: number, shows: Shows) {
    this.#write = write;
    this.#deviceId = deviceId;
    this.shows = shows;
  }

  static async load(write: AccountWrite, deviceId: number, shows: Shows): Promise<DeviceList> {
    const list = new DeviceList(write, deviceId, shows);
    for await (const feeds of inBatches(
      shows.feedIds.map((id) => ({ id })),
      250,
    )) {
      for (const entry of await selectEntries(write.tx, feeds, { deviceId })) {
        list.#entries.set(entry.feed_id, entry);
        list.#storedShows.add(shows.idOf(entry.feed_id));
      }
    }
    return list;
  }

  knows(feedId: number): boolean {
    return this.#entries.has(feedId);
  }

  get(feedId: number): Entry {
    return this.#entries.get(feedId) ?? blankEntry(this.#deviceId, feedId);
  }

  /** Its entries for the feed's show, under any spelling. */
  entriesOf(feedId: number): Entry[] {
    return this.shows.of(feedId).flatMap(({ id }) => this.#entries.get(id) ?? []);
  }

  /** Those of them that are on the list. */
  listed(feedId: number): Entry[] {
    return this.entriesOf(feedId).filter((entry) => entry.subscribed);
  }

  /** A change that is news to nobody. */
  amend(feedId: number, fields: Partial<Entry>): void {
    this.#entries.set(feedId, { ...this.get(feedId), ...fields });
    this.#changed.add(feedId);
  }

  /** A change that reads will bring. */
  turn(feedId: number, subscribed: Flag, fields: Pick<Entry, 'writer' | 'delivery'> & Partial<Entry>): void {
    this.amend(feedId, { subscribed, stamp: this.#write.stamp, changed_at: this.#write.now, ...fields });
  }

  /** Takes a spelling off the list without a word, as the device has the show under another. */
  setAside(feedId: number): void {
    this.amend(feedId, { subscribed: 0, delivery: 'aside', added: 0 });
  }

  /** Only a show that is new to the list can be refused: one that it has must go on syncing, under any spelling. */
  async save(): Promise<void> {
    const entries = [...this.#changed].map((id) => this.get(id));
    const gained = entries.filter(
      ({ feed_id, subscribed }) => subscribed && !this.#storedShows.has(this.shows.idOf(feed_id)),
    );
    await claim(this.#write, 'subscriptions', gained.length);
    for await (const batch of inBatches(entries, 250)) await saveEntries(this.#write.tx, batch);
    for (const { feed_id } of gained) this.#storedShows.add(this.shows.idOf(feed_id));
  }
}

/** The union of the devices' lists, with every spelling, in the order in which the account met the feeds. */
export async function feedsOn(db: Db, deviceIds: number[]): Promise<Spelling[]> {
  if (deviceIds.length === 0) return [];
  return selectSpellings(db)
    .where('f.id', 'in', (eb) =>
      eb.selectFrom('subscriptions').select('feed_id').where('device_id', 'in', deviceIds).where('subscribed', '=', 1),
    )
    .orderBy('f.id')
    .execute();
}

/** The lists that have the feed's show. */
export async function holdersOf(db: Db, feedId: number): Promise<{ id: number; app: string | null }[]> {
  const entries = db.selectFrom('subscriptions').select('device_id').where('feed_id', 'in', spellingIdsOf(feedId));
  return db
    .selectFrom('devices')
    .select(['id', 'app'])
    .where('id', 'in', entries.where('subscribed', '=', 1))
    .execute();
}
