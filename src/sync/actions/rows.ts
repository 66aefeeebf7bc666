import { type SelectQueryBuilder, sql } from 'kysely';
import type { Tables } from '../../../db/tables/index.ts';
import type { ActionKind } from '../../../db/tables/sync.ts';
import { breathe } from '../../storage/batches.ts';
import { prepared } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from '../delivery/readers.ts';
import { findResends } from '../delivery/resends.ts';
import type { Window } from '../delivery/windows.ts';
import type { Feed } from '../identity/feeds.ts';
import { GUID, LEAD_ID } from '../identity/names.ts';
import { spellingIdsOf } from '../identity/shows.ts';

/** A stored action, with what its name and its episode add. */
export interface ActionRow {
  id: number;
  stamp: number;
  kind: ActionKind;
  at: number;
  device: string | null;
  started: number | null;
  position: number | null;
  total: number | null;
  writer: string;
  device_id: number | null;
  sent_at: number | null;
  feedId: number;
  /** Null for a show with one spelling. */
  showId: number | null;
  podcast: string;
  episode: string;
  guid: string | null;
  episodeId: number;
  /** Set for an episode with several names, where one action may have come under each. */
  fingerprint: number | null;
  knownTotal: number | null;
  winnerId: number | null;
  winnerAt: number | null;
  resetAt: number | null;
}

export interface ActionFilter {
  /** The spelling that was asked for. It stands for its whole show. */
  feed?: Pick<Feed, 'id' | 'url'>;
  device?: { name: string; id?: number };
}

type Joined = Tables & { a: Tables['actions']; e: Tables['episodes']; lead: Tables['episodes']; f: Tables['feeds'] };
type RowQuery = SelectQueryBuilder<Joined, 'a' | 'e' | 'lead' | 'f', ActionRow>;

const PAGE = 1_024;

function selectRows(db: Db, { feed, device }: ActionFilter = {}): RowQuery {
  return db
    .selectFrom('actions as a')
    .innerJoin('episodes as e', 'e.id', 'a.episode_id')
    .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID))
    .innerJoin('feeds as f', 'f.id', 'e.feed_id')
    .select(['a.id', 'a.stamp', 'a.kind', 'a.at', 'a.device', 'a.started', 'a.position', 'a.total'])
    .select(['a.writer', 'a.device_id', 'a.sent_at', 'f.id as feedId', 'f.show_id as showId', 'f.url as podcast'])
    .select(['e.url as episode', GUID.as('guid'), 'lead.id as episodeId', 'lead.total as knownTotal'])
    .select(sql<number | null>`case when e.same_as is not null then a.fingerprint end`.as('fingerprint'))
    .select(['lead.winner_id as winnerId', 'lead.winner_at as winnerAt', 'lead.reset_at as resetAt'])
    .$if(feed !== undefined, (query) => query.where('e.feed_id', 'in', spellingIdsOf(feed!.id)))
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

/** A winner may have come under another show's name, so a filter's feed does not count here. */
export function loadRows(db: Db, ids: number[], filter?: ActionFilter): Promise<ActionRow[]> {
  return selectRows(db, { device: filter?.device }).where('a.id', 'in', ids).execute();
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
  return (await selectMissed(db, range)).length > 0 || (await findResends(db, range)).length > 0;
}
