import { invalid } from '../../errors.ts';
import { markDismissed } from '../../listening/dismissals.ts';
import { markFavorite } from '../../listening/favorites.ts';
import { markPlayed, undoMarks } from '../../listening/marks.ts';
import { MAX_QUEUED, placeInQueue } from '../../listening/queue.ts';
import { episodeOfForm, fieldsOf } from '../episodes/form.ts';
import { unplayedUpTo } from '../episodes/lists.ts';
import type { ShownEpisode } from '../episodes/shown.ts';
import type { Form } from '../forms.ts';
import { type PageRoutes, toId } from '../routing.ts';
import type { Undo } from '../sessions.ts';
import { localPath } from '../visit.ts';
import { count, NEXT_SYNC } from '../wording.ts';

const NO_LENGTH = 'No app has reported its length, so AntennaPod cannot be told that it is finished.';

type Mark = (userId: number, episode: ShownEpisode, form: Form) => Promise<[notice?: string, undo?: Undo]>;

export const undoOfMarks = (stamp: number): Undo => ({ action: '/history/undo', fields: { stamp } });

const opposite = (episode: ShownEpisode, as: string, more = {}): Undo => ({
  action: `/podcasts/${episode.feed.id}/mark`,
  fields: { ...fieldsOf(episode), as, ...more },
});

/** What the buttons beside an episode do. */
export const markPages: PageRoutes = (pages, ctx) => {
  const move =
    (step: number): Mark =>
    async (userId, episode) => {
      await placeInQueue(ctx, userId, episode, (place) => (place === undefined ? place : place + step));
      return [];
    };

  const marks: Record<string, Mark> = {
    played: async (userId, episode) => [
      `Marked as played. ${episode.length === null ? NO_LENGTH : NEXT_SYNC}`,
      undoOfMarks(await markPlayed(ctx, userId, [episode], true)),
    ],
    unplayed: async (userId, episode) => [
      `Marked as unplayed. ${NEXT_SYNC}`,
      undoOfMarks(await markPlayed(ctx, userId, [episode], false)),
    ],
    async older(userId, episode) {
      if (!episode.listed) throw invalid('The feed does not list this episode, so it has no older ones.');
      const episodes = await unplayedUpTo(ctx, episode);
      if (episodes.length === 0) return ['This episode and all older ones are played already.'];
      const stamp = await markPlayed(ctx, userId, episodes, true);
      return [`Marked ${count(episodes.length, 'episode')} as played. ${NEXT_SYNC}`, undoOfMarks(stamp)];
    },
    async favourite(userId, episode) {
      await markFavorite(ctx, userId, episode, true);
      return ['Added to your favourites.', opposite(episode, 'ordinary')];
    },
    async ordinary(userId, episode) {
      await markFavorite(ctx, userId, episode, false);
      return ['Taken off your favourites.', opposite(episode, 'favourite')];
    },
    async queued(userId, episode, form) {
      await placeInQueue(ctx, userId, episode, (place) => toId(form.text('place')) ?? place ?? MAX_QUEUED);
      return ['Added to Up next.', opposite(episode, 'unqueued')];
    },
    async unqueued(userId, episode) {
      const place = await placeInQueue(ctx, userId, episode, () => undefined);
      return ['Taken off Up next.', opposite(episode, 'queued', { place: place ?? MAX_QUEUED })];
    },
    earlier: move(-1),
    later: move(1),
    async dismissed(userId, episode) {
      await markDismissed(ctx, userId, episode, true);
      return ['Dismissed. Nothing changes in your apps.', opposite(episode, 'undismissed')];
    },
    async undismissed(userId, episode) {
      await markDismissed(ctx, userId, episode, false);
      return ['It is back on the list.'];
    },
  };

  pages.user.post('/podcasts/:id/mark', async (visit) => {
    const { form, user } = visit;
    const [episode, name] = [await episodeOfForm(ctx, visit), form.text('as')];
    if (!Object.hasOwn(marks, name)) throw invalid(`"as" must be one of ${Object.keys(marks).join(', ')}.`);
    const [notice, undo] = await marks[name]!(user.userId, episode, form);
    await visit.redirect(localPath(form.text('next'), `/podcasts/${episode.feed.id}`), notice, undo);
  });

  pages.user.post('/history/undo', async (visit) => {
    const undone = await undoMarks(ctx, visit.user.userId, toId(visit.form.text('stamp')) ?? 0);
    const notice = `Undone${undone > 1 ? ` for ${count(undone, 'episode')}` : ''}. ${NEXT_SYNC}`;
    await visit.redirect(localPath(visit.form.text('next'), '/history'), notice);
  });
};
