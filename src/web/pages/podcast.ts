import { isEnabled } from '../../config.ts';
import type { Context } from '../../context.ts';
import { conflict } from '../../errors.ts';
import { loginNames } from '../../feeds/logins.ts';
import { fetchSoon, fetchStatuses } from '../../feeds/status.ts';
import { queryText } from '../../http/input.ts';
import { addressesOf } from '../../listening/addresses.ts';
import { favoritesOf } from '../../listening/favorites.ts';
import { addFeeds, type LibraryFeed, removeFeed, requireLibraryFeed, restoreFeed } from '../../listening/library.ts';
import { type EpisodeProgress, episodesOf } from '../../listening/progress.ts';
import { listDevices } from '../../sync/devices/records.ts';
import { accountFeeds } from '../../sync/subscriptions/reads.ts';
import { feedEpisodes } from '../episodes/lists.ts';
import { asRows } from '../episodes/rows.ts';
import { describeEpisodes } from '../episodes/shown.ts';
import { describeOffers } from '../offers.ts';
import { idOf, pageOf, type PageRoutes, type UserVisit } from '../routing.ts';
import { byTitle, describePodcast } from '../titles.ts';
import { localPath } from '../visit.ts';
import { NEXT_SYNC } from '../wording.ts';

const PAGE_SIZE = 50;
/** A longer menu is of no use, and an address can be typed. */
const MAX_CHOICES = 1_000;

/** `more` is for the view, when it shows a form again. */
export async function showPodcast(ctx: Context, visit: UserVisit, more: object = {}): Promise<void> {
  const { db } = ctx.store;
  const { userId } = visit.user;
  const feed = await requireLibraryFeed(db, userId, idOf(visit.req));
  const podcast = await describePodcast(ctx, userId, feed);
  const page = pageOf(visit.req);
  const show = ['favourites', 'synced', 'unplayed'].find((name) => name === queryText(visit.req, 'show')) ?? '';
  const [offset, limit] = [(page - 1) * PAGE_SIZE, PAGE_SIZE + 1];
  const oldestFirst = queryText(visit.req, 'sort') === 'oldest';
  const favorites = await favoritesOf(db, userId, [feed]);
  const isOfFeed = show === '' || show === 'unplayed';
  // The other tabs need only the feed's total.
  const inFeed = await feedEpisodes(ctx, feed, podcast, {
    offset,
    limit: isOfFeed ? limit : 0,
    oldestFirst,
    unplayedOnly: show === 'unplayed',
  });
  const ofAccount = async (): Promise<EpisodeProgress[]> =>
    show === 'favourites' ? favorites.slice(offset, offset + limit) : episodesOf(db, feed, offset, limit);
  const episodes =
    isOfFeed && inFeed.total > 0 ? inFeed.episodes : await describeEpisodes(ctx, userId, await ofAccount());
  const [addresses, devices] = [await addressesOf(db, feed), await listDevices(db, userId)];
  visit.render('podcast', {
    title: podcast.title,
    section: '/subscriptions',
    // A form's own address cannot be returned to.
    here: visit.req.method === 'POST' ? `/podcasts/${feed.id}` : visit.req.url,
    ...more,
    feed,
    podcast,
    page,
    show,
    sort: oldestFirst ? 'oldest' : '',
    total: inFeed.total,
    hasMore: episodes.length > PAGE_SIZE,
    episodes: await asRows(ctx, userId, episodes.slice(0, PAGE_SIZE)),
    favoriteCount: favorites.length,
    lacking: devices.filter(({ id }) => !addresses.some(({ deviceIds }) => deviceIds.includes(id))),
    addresses: addresses.map((address) => ({
      ...address,
      devices: devices.filter(({ id }) => address.deviceIds.includes(id)),
    })),
    status: (await fetchStatuses(ctx, [podcast.details]))[0],
    loginName: (await loginNames(db, userId)).get(feed.id),
    offers: await describeOffers(ctx, userId, feed.id),
    others: (await byTitle(ctx, userId, (await accountFeeds(db, userId)).slice(0, MAX_CHOICES))).filter(
      (other) => other.feed.id !== feed.id,
    ),
  });
}

export const podcastPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;
  const feedOf = ({ req, user }: UserVisit): Promise<LibraryFeed> => requireLibraryFeed(db, user.userId, idOf(req));

  pages.user.get('/podcasts/:id', (visit) => showPodcast(ctx, visit));

  function feedAction(
    name: string,
    done: string,
    change: (userId: number, feed: LibraryFeed) => Promise<unknown>,
    opposite?: string,
  ): void {
    pages.user.post(`/podcasts/:id/${name}`, async (visit) => {
      const feed = await feedOf(visit);
      const { title, details } = await describePodcast(ctx, visit.user.userId, feed);
      // A removed feed's details are forgotten, so the account keeps its name.
      await change(visit.user.userId, { ...feed, title: feed.title ?? (details.title === feed.url ? null : title) });
      await visit.redirect(
        localPath(visit.form.text('next'), `/podcasts/${feed.id}`),
        `${done} “${title}”. ${NEXT_SYNC}`,
        opposite ? { action: `/podcasts/${feed.id}/${opposite}` } : undefined,
      );
    });
  }
  feedAction('remove', 'Removed', (userId, feed) => removeFeed(ctx, userId, feed), 'restore');
  feedAction('restore', 'Subscribed to', (userId, feed) => restoreFeed(ctx, userId, feed));
  feedAction('share', 'Subscribed every device to', (userId, { url }) =>
    addFeeds(ctx, userId, 'everywhere', [{ url }]),
  );

  if (!isEnabled(ctx.config, 'feeds')) return;
  pages.user.post('/podcasts/:id/check', async (visit) => {
    const feed = await feedOf(visit);
    if (feed.state !== 'subscribed') throw conflict('Only a podcast that you subscribe to is checked.');
    const { details } = await describePodcast(ctx, visit.user.userId, feed);
    await fetchSoon(ctx, details);
    const [status] = await fetchStatuses(ctx, [details]);
    const when = status!.pausedUntil ? 'once its host’s pause is over' : 'within a minute. Reload to see the result';
    await visit.redirect(`/podcasts/${feed.id}`, `The feed will be read ${when}.`);
  });
};
