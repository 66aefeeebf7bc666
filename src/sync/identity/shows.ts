import { type RawBuilder, sql } from 'kysely';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { selectSpellings, showIdOf, type Spelling } from './feeds.ts';

/** The spellings of some shows, as they were when it was loaded. */
export class Shows {
  readonly #byShow = new Map<number, Spelling[]>();
  readonly #byId = new Map<number, Spelling>();

  constructor(spellings: Spelling[]) {
    for (const spelling of spellings) this.#byId.set(spelling.id, spelling);
    this.#byShow = Map.groupBy(
      [...this.#byId.values()].sort((a, b) => a.id - b.id),
      showIdOf,
    );
  }

  get feedIds(): number[] {
    return [...this.#byId.keys()];
  }

  feed(feedId: number): Spelling {
    return this.#byId.get(feedId)!;
  }

  idOf(feedId: number): number {
    return showIdOf(this.feed(feedId));
  }

  /** All the spellings of the feed's show, the oldest first. */
  of(feedId: number): Spelling[] {
    return this.#byShow.get(this.idOf(feedId))!;
  }

  podcastIdsOf(feedId: number): number[] {
    return this.of(feedId).flatMap((spelling) => spelling.podcastId ?? []);
  }

  /** The addresses that the show's host has moved it from and to, if it has. An app may be at any of them. */
  movesOf(feedId: number): Spelling[] {
    const left = this.of(feedId).filter(({ joinedBy }) => joinedBy === 'redirect' || joinedBy === 'announced');
    return left.length > 0 ? [...new Set([...left, this.feed(this.idOf(feedId))])] : [];
  }
}

/** The shows of these feeds. It asks the database nothing while each has one spelling. */
export async function showsOf(db: Db, feeds: Spelling[]): Promise<Shows> {
  const others: Spelling[] = [];
  for await (const leadIds of inBatches([...new Set(feeds.flatMap((feed) => feed.leadId ?? []))])) {
    others.push(...(await selectSpellings(db).where('f.show_id', 'in', leadIds).execute()));
  }
  return new Shows([...feeds, ...others]);
}

export async function loadShows(db: Db, feedIds: Iterable<number>): Promise<Shows> {
  const feeds: Spelling[] = [];
  for await (const ids of inBatches([...new Set(feedIds)])) {
    feeds.push(...(await selectSpellings(db).where('f.id', 'in', ids).execute()));
  }
  return showsOf(db, feeds);
}

/** A subquery for the ids of all the spellings of a feed's show. */
export const spellingIdsOf = (feedId: number | RawBuilder<number>): RawBuilder<number> =>
  sql`(select id from feeds where id = ${feedId} or show_id = (select show_id from feeds where id = ${feedId}))`;

/** Makes a spelling the one that new devices get. */
export async function makeLead(tx: Db, feedId: number): Promise<void> {
  const leadId = tx.selectFrom('feeds').select('show_id').where('id', '=', feedId);
  await tx.updateTable('feeds').set({ show_id: feedId }).where('show_id', '=', leadId).execute();
}

/** One feed for each show, in the order given: its lead if that is among them, or else the first. */
export function oncePerShow<F extends Pick<Spelling, 'id' | 'leadId'>>(feeds: F[]): F[] {
  return [...Map.groupBy(feeds, showIdOf)].map(([showId, all]) => all.find(({ id }) => id === showId) ?? all[0]!);
}
