import { favoriteEpisodes } from '../../listening/favorites.ts';
import { readQueue } from '../../listening/queue.ts';
import { episodesInProgress, newEpisodes, type Range } from '../episodes/lists.ts';
import { asRows } from '../episodes/rows.ts';
import { describeEpisodes, type ShownEpisode } from '../episodes/shown.ts';
import { pageOf, type PageRoutes } from '../routing.ts';

const PAGE_SIZE = 50;

/** The lists of episodes from all of an account's podcasts. */
export const listenPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  function list(name: string, title: string, read: (userId: number, range: Range) => Promise<ShownEpisode[]>): void {
    pages.user.get(`/${name}`, async (visit) => {
      const [{ userId }, page] = [visit.user, pageOf(visit.req)];
      const episodes = await read(userId, { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE + 1 });
      visit.render('listen', {
        title,
        section: '/',
        list: name,
        page,
        hasMore: episodes.length > PAGE_SIZE,
        episodes: await asRows(ctx, userId, episodes.slice(0, PAGE_SIZE)),
      });
    });
  }

  list('new', 'New episodes', (userId, range) => newEpisodes(ctx, userId, range));
  list('in-progress', 'In progress', (userId, range) => episodesInProgress(ctx, userId, range));
  list('up-next', 'Up next', async (userId, { offset, limit }) =>
    describeEpisodes(ctx, userId, (await readQueue(db, userId)).slice(offset, offset + limit)),
  );
  list('favourites', 'Favourites', async (userId, range) =>
    describeEpisodes(ctx, userId, await favoriteEpisodes(db, userId, range)),
  );
};
