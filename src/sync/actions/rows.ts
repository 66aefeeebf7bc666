import { type SelectQueryBuilder, sql } from 'kysely';
import type { Tables } from '../../../db/tables/index.ts';
import type { ActionKind } from '../../../db/tables/sync.ts';
import { breathe } from '../../storage/batches.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from '../delivery/readers.ts';
import { owedWinners } from '../delivery/resends.ts';
import type { Window } from '../delivery/windows.ts';

/** A stored action, with what its episode adds. */
export interface ActionRow {
  id: number;
  stamp: number;
  kind: ActionKind;
  at: number;
  device: string | null;
  started: number | null;
  position: number | null;
  total: number | null;
  episodeId: number;
  podcast: string;
  episode: string;
  guid: string | null;
  severalUrls: number;
  knownTotal: number | null;
  winnerId: number | null;
  winnerAt: number | null;
}

export interface ActionFilter {
  feedId?: number;
  device?: { name: string; id?: number };
}

type Joined = Tables & { a: Tables['actions']; e: Tables['episodes']; f: Tables['feeds'] };
type RowQuery = SelectQueryBuilder<Joined, 'a' | 'e' | 'f', ActionRow>;

const PAGE = 1_024;

function selectRows(db: Db, { feedId, device }: ActionFilter = {}): RowQuery {
  return db
    .selectFrom('actions as a')
    .innerJoin('episodes as e', 'e.id', 'a.episode_id')
    .innerJoin('feeds as f', 'f.id', 'e.feed_id')
    .select(['a.id', 'a.stamp', 'a.kind', 'a.at', 'a.device', 'a.started', 'a.position', 'a.total'])
    .select(['e.id as episodeId', 'f.url as podcast', (eb) => eb.fn.coalesce('a.url', 'e.url').as('episode'), 'e.guid'])
    .select(['e.several_urls as severalUrls', 'e.total as knownTotal'])
    .select(['e.winner_id as winnerId', 'e.winner_at as winnerAt'])
    .$if(feedId !== undefined, (query) => query.where('e.feed_id', '=', feedId!))
    .$if(device !== undefined, (query) =>
      query.where((eb) => eb('a.device', '=', device!.name).or('a.device_id', '=', device!.id ?? 0)),
    );
}

interface Page {
  userId: number;
  reader: string;
  since: number;
  cursor: number;
  afterStamp: number;
  afterId: number;
}

function pageOf(query: RowQuery, page: Page): RowQuery {
  return query
    .where('a.user_id', '=', page.userId)
    .where(sql<boolean>`(a.stamp, a.id) > (${page.afterStamp}, ${page.afterId})`)
    .where('a.stamp', '<', page.cursor)
    .where((eb) => eb('a.stamp', '>=', page.since).or('a.writer', '!=', page.reader))
    .orderBy('a.stamp')
    .orderBy('a.id')
    .limit(sql.lit(PAGE));
}

const selectPage = prepared((db, page: Page) => pageOf(selectRows(db), page));

/** The actions in a window, in the order of arrival, a page at a time. */
export async function* scanWindow(
  db: Db,
  { userId, key }: Reader,
  { start, since, cursor }: Window,
  filter?: ActionFilter,
): AsyncGenerator<ActionRow[]> {
  let page: Page = { userId, reader: key, since, cursor, afterStamp: start, afterId: 0 };
  for (;;) {
    const rows = await (filter ? pageOf(selectRows(db, filter), page).execute() : selectPage(db, page));
    yield rows;
    const last = rows[PAGE - 1];
    if (!last) return;
    page = { ...page, afterStamp: last.stamp, afterId: last.id };
    await breathe();
  }
}

/** The winners that go out again in this window. */
export async function* scanResent(db: Db, { userId, key }: Reader, window: Window): AsyncGenerator<ActionRow[]> {
  for (const owed of await owedWinners(db, { userId, reader: key, from: window.start, to: window.cursor })) {
    const winners = selectRows(db, { feedId: owed.feed_id }).whereRef('a.id', '=', 'e.winner_id');
    yield await (owed.episode_id ? winners.where('e.id', '=', owed.episode_id) : winners).execute();
    await breathe();
  }
}

export function loadRows(db: Db, ids: number[], filter?: ActionFilter): Promise<ActionRow[]> {
  return selectRows(db, filter).where('a.id', 'in', ids).execute();
}

const selectMissed = prepared((db, args: { userId: number; reader: string; from: number; to: number }) =>
  db
    .selectFrom('actions')
    .select('id')
    .where('user_id', '=', args.userId)
    .where('stamp', '>=', args.from)
    .where('stamp', '<', args.to)
    .where('writer', '!=', args.reader)
    .limit(1),
);

/** Whether anything is owed to a reader that skipped from one stamp up to another. */
export async function missedActions(db: Db, { userId, key }: Reader, from: number, to: number): Promise<boolean> {
  const range = { userId, reader: key, from, to };
  return (await selectMissed(db, range)).length > 0 || (await owedWinners(db, range)).length > 0;
}
