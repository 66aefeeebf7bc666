import { sql } from 'kysely';
import type { Context } from '../context.ts';
import { cleanUrl } from '../formats/url.ts';
import { fold, queryWords } from '../formats/words.ts';
import { inBatches } from '../storage/batches.ts';
import { accountFeeds } from '../sync/subscriptions/reads.ts';
import { present } from './browse.ts';
import { catchUp } from './catch-up.ts';
import { findPodcast, type Podcast } from './details.ts';
import { isPublic, publicSubscribers } from './visibility.ts';

interface Match {
  url: string;
  /** Folded. */
  titles: string[];
  subscribers: number;
}

/** How many of the public matches are ranked: those in a title first, then the most shared. */
const MAX_CANDIDATES = 500;

/** A whole title counts most, then its start, then words in it; a match anywhere else counts nothing. */
function score(title: string, words: string[]): number {
  const phrase = words.join(' ');
  const padded = ` ${title} `;
  const hits = words.map((word) => [` ${word} `, ` ${word}`, word].filter((form) => padded.includes(form)).length);
  return (title === phrase ? 4 : 0) + (title.startsWith(phrase) ? 1 : 0) + hits.reduce((a, b) => a + b) / words.length;
}

async function publicMatches(ctx: Context, words: string[]): Promise<Match[]> {
  // Folded words hold no wildcard.
  const holdsAll = (text: string): ReturnType<typeof sql<boolean>> =>
    sql`(${sql.join(
      words.map((word) => sql`${sql.raw(text)} like ${`%${word}%`}`),
      sql` and `,
    )})`;
  const listed = "(case when c.id is null then '' else p.listed_words end)";
  const rows = await ctx.store.db
    .selectFrom('podcasts as p')
    .leftJoin('catalogue as c', 'c.url_hash', 'p.url_hash')
    .select(['p.url', 'p.title_words', 'c.title', publicSubscribers(ctx).as('subscribers')])
    .where(isPublic(ctx))
    .where(holdsAll(`p.words || ' ' || ${listed}`))
    .orderBy(holdsAll(`p.title_words || ' ' || ${listed}`), 'desc')
    .orderBy('subscribers', 'desc')
    .orderBy('p.url_hash')
    .limit(MAX_CANDIDATES)
    .execute();
  return rows.map(({ url, subscribers, title_words, title }) => ({
    url,
    subscribers,
    titles: [title_words, fold(title)],
  }));
}

/** Only here do the titles that the user uploaded count. */
async function ownMatches(ctx: Context, userId: number, words: string[]): Promise<Match[]> {
  const matches: Match[] = [];
  for await (const feeds of inBatches(await accountFeeds(ctx.store.db, userId), 200)) {
    const rows = await ctx.store.db
      .selectFrom('podcasts')
      .select(['url', 'title_words', 'words'])
      .where(
        'id',
        'in',
        feeds.map((feed) => feed.podcastId ?? 0),
      )
      .execute();
    const byUrl = new Map(rows.map((row) => [row.url, row]));
    for (const { url, title } of feeds) {
      const row = byUrl.get(url);
      const text = `${fold(title)} ${row?.words ?? fold(url.replace(/^\w+:/, ''))}`;
      if (words.every((word) => text.includes(word))) {
        matches.push({ url, subscribers: 0, titles: [row?.title_words ?? '', fold(title)] });
      }
    }
  }
  return matches;
}

/** The podcasts that hold every word of the query, the best first. A feed's URL finds that feed. */
export async function search(
  ctx: Context,
  viewerId: number | undefined,
  query: string,
  limit: number,
): Promise<Podcast[]> {
  const named = cleanUrl(query) && (await findPodcast(ctx, viewerId, cleanUrl(query)));
  if (named) return [named];
  const words = queryWords(query);
  if (words.length === 0) return [];
  await catchUp(ctx, viewerId);
  const own = viewerId === undefined ? [] : await ownMatches(ctx, viewerId, words);
  const ranked = [...(await publicMatches(ctx, words)), ...own]
    .map((match) => ({ ...match, score: Math.max(...match.titles.map((title) => score(title, words))) }))
    .sort((a, b) => b.score - a.score || b.subscribers - a.subscribers);
  return present(
    ctx,
    viewerId,
    ranked.map((match) => match.url),
    limit,
  );
}
