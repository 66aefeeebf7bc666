import { invalid, notFound } from '../../errors.ts';
import { findEpisodeById } from '../../feeds/episodes.ts';
import { cleanUrl } from '../../formats/url.ts';
import { sendJson } from '../../http/reply.ts';
import { accountFavorites, markFavorite } from '../../listening/favorites.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { markPlayed } from '../../listening/marks.ts';
import { reportPlay, type Stretch, versionOf } from '../../listening/player.ts';
import { findEpisode, progressIn } from '../../listening/progress.ts';
import { combine, describeEpisodes, type ShownEpisode } from '../episodes.ts';
import type { Form } from '../forms.ts';
import { idOf, paged, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import { describePodcast, withTitles } from '../titles.ts';
import { localPath } from '../visit.ts';
import { NEXT_SYNC } from '../wording.ts';

const PAGE_SIZE = 50;
const NO_LENGTH = 'No app has reported its length, so AntennaPod cannot be told that it is finished.';

function stretchOf(form: Form): Stretch {
  const seconds = (name: string): number => {
    if (!/^\d{1,8}$/.test(form.text(name))) throw invalid(`"${name}" must be a whole number of seconds.`);
    return Number(form.text(name));
  };
  const [started, position] = [seconds('started'), seconds('position')];
  if (position <= started) throw invalid('A play must end after it starts.');
  const total = (form.text('total') && seconds('total')) || undefined;
  return { started, position, total, age: seconds('age'), version: form.text('version') };
}

/** Marks, favourites and the player's two calls. */
export const episodePages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  /** A form names an episode by its id in the feed (`item`), its id in the account, or its media URL. */
  async function episodeOf({ req, user, form }: UserVisit): Promise<ShownEpisode> {
    const feed = await requireLibraryFeed(db, user.userId, idOf(req));
    const podcast = await describePodcast(ctx, user.userId, feed);
    const [item, id, url] = [toId(form.text('item')), toId(form.text('episode')), cleanUrl(form.text('url'))];
    const listed = item === undefined ? undefined : await findEpisodeById(db, podcast.details, item);
    const name = listed ?? (url ? { url, guid: null } : undefined);
    const known = id === undefined ? undefined : await findEpisode(db, feed, id);
    const progress = known ?? (name && (await progressIn(db, feed, [name]))[0]);
    if (!progress) throw notFound('There is no such episode in this podcast.');
    return listed ? combine(progress, podcast, listed) : (await describeEpisodes(ctx, user.userId, [progress]))[0]!;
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

  // The page may be hours old, so the player asks each time that it starts.
  pages.user.post('/podcasts/:id/resume', async (visit) => {
    const episode = await episodeOf(visit);
    sendJson(visit.res, { position: episode.state === 'started' ? episode.position : 0, version: versionOf(episode) });
  });

  pages.user.post('/podcasts/:id/play', async (visit) => {
    const episode = await episodeOf(visit);
    const version = await reportPlay(
      ctx,
      visit.user.userId,
      { ...episode, url: episode.mediaUrl },
      stretchOf(visit.form),
    );
    sendJson(visit.res, { version: version ?? null });
  });

  pages.user.get('/favourites', async (visit) => {
    const { userId } = visit.user;
    const { items, ...pager } = paged(visit.req, await accountFavorites(db, userId), PAGE_SIZE);
    visit.render('favourites', {
      title: 'Favourites',
      section: '/subscriptions',
      ...pager,
      episodes: await withTitles(ctx, userId, items),
    });
  });
};
