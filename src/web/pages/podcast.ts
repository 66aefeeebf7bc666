import { invalid, notFound } from '../../errors.ts';
import { cleanUrl } from '../../formats/url.ts';
import { queryText } from '../../http/input.ts';
import { listDevices } from '../../sync/devices.ts';
import {
  addFeeds,
  devicesWith,
  type LibraryFeed,
  removeFeed,
  requireLibraryFeed,
  restoreFeed,
} from '../../sync/library.ts';
import { markFavorite, markPlayed } from '../../sync/marks.ts';
import { type EpisodeProgress, episodesOf, favoritesOf, findEpisode, unplayedEpisode } from '../../sync/progress.ts';
import { idOf, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import { describePodcast, withTitles } from '../titles.ts';
import { localPath } from '../visit.ts';

const PAGE_SIZE = 50;

const NEXT_SYNC = 'Your apps get the change at their next sync.';
const NO_LENGTH = 'No app has reported its length, so AntennaPod cannot be told that it is finished.';

export const podcastPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;
  const feedOf = ({ req, user }: UserVisit): Promise<LibraryFeed> => requireLibraryFeed(db, user.userId, idOf(req));

  pages.user.get('/podcasts/:id', async (visit) => {
    const { req, user } = visit;
    const feed = await feedOf(visit);
    const page = toId(queryText(req, 'page')?.slice(0, 9)) || 1;
    const onlyFavorites = queryText(req, 'show') === 'favourites';
    const favorites = await favoritesOf(db, user.userId, feed);
    const offset = (page - 1) * PAGE_SIZE;
    const episodes = onlyFavorites ? favorites.slice(offset) : await episodesOf(db, feed, offset, PAGE_SIZE + 1);
    const [podcast, devices, holders] = await Promise.all([
      describePodcast(ctx, feed),
      listDevices(db, user.userId),
      devicesWith(db, feed.id),
    ]);
    visit.render('podcast', {
      title: podcast.title,
      section: '/subscriptions',
      feed,
      podcast,
      page,
      onlyFavorites,
      hasMore: episodes.length > PAGE_SIZE,
      episodes: await withTitles(ctx, episodes.slice(0, PAGE_SIZE)),
      favorites: new Set(favorites.map((episode) => episode.id ?? episode.url)),
      lacking: devices.filter((device) => !holders.has(device.id)),
    });
  });

  function feedAction(
    name: string,
    done: string,
    change: (userId: number, feed: LibraryFeed) => Promise<unknown>,
  ): void {
    pages.user.post(`/podcasts/:id/${name}`, async (visit) => {
      const feed = await feedOf(visit);
      await change(visit.user.userId, feed);
      const { title } = await describePodcast(ctx, feed);
      await visit.redirect(
        localPath(visit.form.text('next'), `/podcasts/${feed.id}`),
        `${done} “${title}”. ${NEXT_SYNC}`,
      );
    });
  }
  feedAction('remove', 'Removed', (userId, feed) => removeFeed(ctx, userId, feed));
  feedAction('restore', 'Subscribed to', (userId, feed) => restoreFeed(ctx, userId, feed));
  feedAction('share', 'Subscribed every device to', (userId, { url }) =>
    addFeeds(ctx, userId, 'everywhere', [{ url }]),
  );

  /** The form names an episode by its id, or by its media URL if no action has named it yet. */
  async function episodeOf(visit: UserVisit): Promise<EpisodeProgress> {
    const feed = await feedOf(visit);
    const [id, url] = [toId(visit.form.text('episode')), cleanUrl(visit.form.text('url'))];
    const episode = id === undefined ? url && unplayedEpisode(feed, url) : await findEpisode(db, feed, id);
    if (!episode) throw notFound('There is no such episode in this podcast.');
    return episode;
  }

  pages.user.post('/podcasts/:id/mark', async (visit) => {
    const { form, user } = visit;
    const [episode, mark] = [await episodeOf(visit), form.text('as')];
    const back = localPath(form.text('next'), `/podcasts/${episode.feed.id}`);
    if (mark === 'favourite' || mark === 'ordinary') {
      await markFavorite(ctx, user.userId, episode, mark === 'favourite');
      return visit.redirect(back, mark === 'favourite' ? 'Added to your favourites.' : 'Taken off your favourites.');
    }
    if (mark !== 'played' && mark !== 'unplayed')
      throw invalid('Mark the episode as played, unplayed, favourite or ordinary.');
    await markPlayed(ctx, user.userId, episode, mark === 'played');
    await visit.redirect(
      back,
      `Marked as ${mark}. ${mark === 'played' && episode.length === null ? NO_LENGTH : NEXT_SYNC}`,
    );
  });
};
