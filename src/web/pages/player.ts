import { invalid } from '../../errors.ts';
import { sendJson } from '../../http/reply.ts';
import { reportPlay, type Stretch, versionOf } from '../../listening/player.ts';
import { isSameEpisode } from '../../listening/progress.ts';
import { readQueue } from '../../listening/queue.ts';
import { episodeOfForm } from '../episodes/form.ts';
import { describeEpisodes } from '../episodes/shown.ts';
import { trackOf } from '../episodes/track.ts';
import type { Form } from '../forms.ts';
import type { PageRoutes } from '../routing.ts';

function stretchOf(form: Form): Stretch {
  const seconds = (name: string): number => {
    if (!/^\d{1,8}$/.test(form.text(name))) throw invalid(`"${name}" must be a whole number of seconds.`);
    return Number(form.text(name));
  };
  const position = seconds('position');
  const started = form.text('seek') ? position : seconds('started');
  if (position <= started && !form.text('seek')) throw invalid('A play must end after it starts.');
  const total = (form.text('total') && seconds('total')) || undefined;
  const heard = form.text('heard') ? seconds('heard') : position - started;
  return { started, position, total, heard, age: seconds('age'), version: form.text('version') };
}

/** The player's calls. */
export const playerPages: PageRoutes = (pages, ctx) => {
  // The page may be hours old, so the player asks each time that it starts.
  pages.user.post('/podcasts/:id/resume', async (visit) => {
    const episode = await episodeOfForm(ctx, visit);
    sendJson(visit.res, { position: episode.state === 'started' ? episode.position : 0, version: versionOf(episode) });
  });

  pages.user.post('/podcasts/:id/play', async (visit) => {
    const episode = await episodeOfForm(ctx, visit);
    const stretch = stretchOf(visit.form);
    sendJson(visit.res, await reportPlay(ctx, visit.user.userId, { ...episode, url: episode.mediaUrl }, stretch));
  });

  pages.user.post('/podcasts/:id/next', async (visit) => {
    const [current, { userId }] = [await episodeOfForm(ctx, visit), visit.user];
    const queue = await readQueue(ctx.store.db, userId);
    // A skipped episode stays in the queue, so starting from the top would only swap the first two.
    const after = queue.findIndex((episode) => isSameEpisode(episode, current)) + 1;
    const others = [...queue.slice(after), ...queue].filter((episode) => !isSameEpisode(episode, current));
    // One that is only a link to a page cannot be played here.
    const track = (await describeEpisodes(ctx, userId, others)).map((episode) => trackOf(ctx, episode)).find(Boolean);
    sendJson(visit.res, { track: track ?? null, isQueued: after > 0 });
  });
};
