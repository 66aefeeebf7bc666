import { sql } from 'kysely';
import { isDecodedFrom, twinKey } from '../../../src/formats/identity-keys.ts';
import { type AnyDb, rowsOf, scan, setColumns } from './rows.ts';

const MAX_SPELLINGS = 50;

interface Feed {
  id: number;
  url: string;
  twin_key: string;
  /** Where the Open Podcast API moved it. The move may have been cut short. */
  moved_to: number | null;
  subscribed: number | null;
}

/** The spelling that is likeliest to work comes first. */
function byLikelihood(show: Feed[]): Feed[] {
  const doubts = (feed: Feed): string =>
    [
      !feed.subscribed,
      feed.moved_to !== null,
      show.some((other) => isDecodedFrom(feed.url, other.url)),
      !/^https/i.test(feed.url),
    ]
      .map(Number)
      .join('');
  return show.toSorted((a, b) => doubts(a).localeCompare(doubts(b)) || a.id - b.id);
}

function showsOf(feeds: Feed[]): Feed[][] {
  const twins = [...Map.groupBy(feeds, (feed) => feed.twin_key).values()].map((group) => group.slice(0, MAX_SPELLINGS));
  const shows = new Map(twins.flatMap((show) => show.map(({ id }) => [id, show] as const)));
  for (const { id, moved_to } of feeds) {
    const [from, to] = [shows.get(id), shows.get(moved_to ?? id)];
    if (!from || !to || from === to || from.length + to.length > MAX_SPELLINGS) continue;
    to.push(...from);
    for (const feed of from) shows.set(feed.id, to);
  }
  return [...new Set(shows.values())].filter((show) => show.length > 1).map(byLikelihood);
}

/** Joins twins, and feeds that were moved. No list changes. */
export async function joinSpellings(db: AnyDb, userIds: number[]): Promise<void> {
  for await (const feeds of scan<Feed>(
    db,
    (afterId) => sql`select id, url from feeds where id > ${afterId} order by id`,
  )) {
    await setColumns(
      db,
      'feeds',
      { twin_key: 'text' },
      feeds.map(({ id, url }) => [id, twinKey(url)]),
    );
  }
  for (const userId of userIds) {
    const feeds = await rowsOf(
      db,
      sql<Feed>`select f.id, f.url, f.twin_key, (select max(subscribed) from subscriptions where feed_id = f.id) as subscribed,
        (select moved_to from feed_marks m where m.feed_id = f.id
          and not exists (select 1 from subscriptions s where s.feed_id = f.id and s.subscribed = 1 and s.stamp > m.stamp)) as moved_to
        from feeds f where f.user_id = ${userId} order by f.id`,
    );
    const rows = showsOf(feeds).flatMap(([lead, ...others]) => [
      [lead!.id, lead!.id, null],
      ...others.map(({ id, twin_key }) => [id, lead!.id, twin_key === lead!.twin_key ? 'spelling' : 'user']),
    ]);
    await setColumns(db, 'feeds', { show_id: 'bigint', joined_by: 'text' }, rows);
  }
}
