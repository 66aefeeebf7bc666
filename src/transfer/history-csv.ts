import type { Context } from '../context.ts';
import { describe } from '../directory/details.ts';
import { findEpisodes } from '../feeds/episodes.ts';
import { BYTE_ORDER_MARK, csvLines } from '../formats/csv.ts';
import { formatTime } from '../formats/time.ts';
import { findShows } from '../listening/library.ts';
import { lastStamp } from '../sync/delivery/clock.ts';
import { type HistoryRow, scanHistory } from './history.ts';

/** Programs may read columns by their place, so a new one goes last. */
const COLUMNS = 'time_utc action podcast_title podcast episode guid device started position total episode_title';

interface Show {
  title: string | null;
  podcastId: number | null;
}

/** Adds the shows that are not known yet, by feed. They are what the account's own pages would show. */
async function learnShows(ctx: Context, userId: number, rows: HistoryRow[], known: Map<number, Show>): Promise<void> {
  const feedIds = [...new Set(rows.map((row) => row.feedId))].filter((id) => !known.has(id));
  const shows = [...(await findShows(ctx.store.db, userId, feedIds))];
  const details = await describe(
    ctx,
    userId,
    shows.map(([, show]) => show.url),
  );
  for (const [index, [feedId, show]] of shows.entries()) {
    const { title, url, podcastId } = details[index]!;
    known.set(feedId, { title: title === url ? show.title : title, podcastId });
  }
}

/** The account's history as CSV, oldest first. */
export async function* exportHistoryCsv(ctx: Context, userId: number): AsyncGenerator<string> {
  const { db } = ctx.store;
  const upTo = await lastStamp(db, userId);
  const shows = new Map<number, Show>();
  yield BYTE_ORDER_MARK + csvLines([COLUMNS.split(' ')]);
  for await (const rows of scanHistory(db, userId, upTo, 'at')) {
    await learnShows(ctx, userId, rows, shows);
    const listed = await findEpisodes(
      db,
      rows.map(({ feedId, episode, guid }) => ({ podcast: shows.get(feedId)!, url: episode, guid })),
    );
    yield csvLines(
      rows.map(({ at, kind, feedId, podcast, episode, guid, device, via, started, position, total }, index) => {
        // Spreadsheets take this form for a date.
        const time = formatTime(at).replace('T', ' ');
        const [title, episodeTitle] = [shows.get(feedId)!.title, listed[index]?.title ?? null];
        return [time, kind, title, podcast, episode, guid, device ?? via, started, position, total, episodeTitle];
      }),
    );
  }
}
