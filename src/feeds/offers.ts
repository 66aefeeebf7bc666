import { secretIn, shapeOf, siteKey } from '../formats/feed-urls.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { areApart } from '../sync/identity/apart.ts';
import { type Feed, findFeeds, showIdOf, type Spelling } from '../sync/identity/feeds.ts';
import { showsOf, spellingIdsOf } from '../sync/identity/shows.ts';
import { accountFeeds } from '../sync/subscriptions/reads.ts';
import { doubtfulMove, haveEpisodeInCommon } from './moves.ts';

/** Two feeds that may be one show. A wrong join deletes a subscription, so it is for the user to say. */
export interface Offer {
  feed: Feed;
  /** The URL that would survive. */
  to: string;
  /** Set if the account knows that one too. */
  toFeed?: Feed;
  /** A move that gives up a key, a `www.`, another key in the query, or the same `podcast:guid`. */
  reason: 'announced' | 'www' | 'key' | 'guid';
}

type Known = Spelling & { guid?: string | null; movedTo?: string };

/** Of each feed, the latest are compared. */
const MAX_COMPARED = 300;
/** A host that gives all its shows one guid or one path is no evidence. */
const MAX_ALIKE = 5;

async function knownOf(db: Db, feeds: Spelling[]): Promise<Known[]> {
  const known: Known[] = [];
  for await (const batch of inBatches(feeds)) {
    const ids = batch.map((feed) => feed.podcastId ?? 0);
    const rows = await db
      .selectFrom('podcasts')
      .select(['id', 'url', 'guid', 'redirects', 'confirmed_url'])
      .where('id', 'in', ids)
      .execute();
    const byId = new Map(rows.map((row) => [row.id, { guid: row.guid, movedTo: doubtfulMove(row) }]));
    known.push(...batch.map((feed) => ({ ...feed, ...byId.get(feed.podcastId ?? 0) })));
  }
  return known;
}

/** What the feed lists, and what the account's apps have named. */
async function episodesOf(db: Db, { id, podcastId }: Spelling): Promise<{ url: string }[]> {
  const listed = db
    .selectFrom('podcast_episodes')
    .select(['url', 'guid', 'title'])
    .where('podcast_id', '=', podcastId ?? 0);
  const named = db.selectFrom('episodes').select('url').where('feed_id', 'in', spellingIdsOf(id));
  return [
    ...(await listed.orderBy('id', 'desc').limit(MAX_COMPARED).execute()),
    ...(await named.limit(MAX_COMPARED).execute()),
  ];
}

const hasKey = ({ url }: Feed): boolean => ['credentials', 'query'].includes(secretIn(url) ?? '');

function lookalikes(known: Known[]): (Offer & { feed: Spelling; toFeed: Spelling })[] {
  const keys = {
    www: ({ url }: Known) => siteKey(url),
    key: ({ url }: Known) => shapeOf(url),
    guid: ({ guid }: Known) => guid,
  };
  const isSecure = ({ url }: Feed): number => Number(/^https/i.test(url));
  return (['www', 'key', 'guid'] as const).flatMap((reason) =>
    [...Map.groupBy(known, keys[reason])].flatMap(([key, group]) => {
      const [toFeed, ...others] = group.sort((a, b) => isSecure(b) - isSecure(a) || b.id - a.id) as [Known, ...Known[]];
      if (!key || group.length > MAX_ALIKE) return [];
      // A free feed and its paid edition are two shows.
      return others
        .filter((feed) => hasKey(feed) === hasKey(toFeed))
        .map((feed) => ({ feed, to: toFeed.url, toFeed, reason }));
    }),
  );
}

/** Only the account's own feeds are compared, so this tells nothing of anyone else's. */
export async function findOffers(db: Db, userId: number): Promise<Offer[]> {
  const known = await knownOf(db, await accountFeeds(db, userId));
  const targets = await findFeeds(
    db,
    userId,
    known.flatMap((feed) => feed.movedTo ?? []),
  );
  const announced = known.flatMap((feed) => {
    const to = feed.movedTo;
    return to ? { feed, to, toFeed: targets.get(to), reason: 'announced' as const } : [];
  });
  const offers = new Map<number, Offer>();
  for await (const batch of inBatches([...announced, ...lookalikes(known)], 10)) {
    for (const offer of batch) {
      const { feed, toFeed, reason } = offer;
      if (offers.has(feed.id)) continue;
      if (toFeed) {
        const shows = await showsOf(db, [feed, toFeed]);
        if (showIdOf(feed) === showIdOf(toFeed) || (await areApart(db, shows.of(feed.id), shows.of(toFeed.id))))
          continue;
        if (reason !== 'announced' && !haveEpisodeInCommon(await episodesOf(db, feed), await episodesOf(db, toFeed)))
          continue;
      }
      offers.set(feed.id, offer);
    }
  }
  return [...offers.values()];
}
