import { queryText } from '../../http/input.ts';
import { type Place, readHistory, restorePosition } from '../../listening/history.ts';
import { listLibrary } from '../../listening/library.ts';
import { listeningStatistics } from '../../listening/statistics.ts';
import { listDevices } from '../../sync/devices/records.ts';
import { idOf, type PageRoutes, toId } from '../routing.ts';
import { byTitle, withPodcasts, withTitles } from '../titles.ts';
import { localPath } from '../visit.ts';
import { clock } from '../wording.ts';

const PAGE_SIZE = 40;
/** A longer menu is of no use. A podcast's own page still links to its history. */
const MAX_CHOICES = 1_000;

function placeOf(text: string | undefined): Place | undefined {
  const [, at, id] = /^(-?\d{1,15})_(\d{1,15})$/.exec(text ?? '') ?? [];
  return at ? { at: Number(at), id: Number(id) } : undefined;
}

export const historyPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;
  const statisticsOf = listeningStatistics(db);

  pages.user.get('/history', async (visit) => {
    const {
      req,
      user: { userId },
    } = visit;
    const filter = { feedId: toId(queryText(req, 'podcast')), deviceId: toId(queryText(req, 'device')) };
    const before = placeOf(queryText(req, 'before'));
    const entries = await readHistory(db, userId, PAGE_SIZE + 1, filter, before);
    const last = entries.length > PAGE_SIZE ? entries[PAGE_SIZE - 1] : undefined;
    const statistics =
      before || entries.length === 0 ? undefined : await statisticsOf(userId, ctx.now(), filter, visit.timeZone);
    const feeds = (await listLibrary(db, userId)).filter(
      (feed, index) => index < MAX_CHOICES || feed.id === filter.feedId,
    );
    visit.render('history', {
      title: 'History',
      section: '/history',
      filter,
      isFirstPage: !before,
      older: last && `${last.at}_${last.id}`,
      entries: await withTitles(ctx, userId, entries.slice(0, PAGE_SIZE)),
      statistics: statistics && { ...statistics, top: await withPodcasts(ctx, userId, statistics.top) },
      podcasts: (await byTitle(ctx, userId, feeds)).map(({ podcast }) => podcast),
      devices: await listDevices(db, userId),
    });
  });

  pages.user.post('/history/:id/restore', async (visit) => {
    const { state, position, length } = await restorePosition(ctx, visit.user.userId, idOf(visit.req));
    const done = state === 'started' ? `Back at ${clock(position)}.` : `Marked as ${state}.`;
    const delivery =
      length === null && state === 'started'
        ? 'No app has reported the episode’s length, so only gPodder and Cardo can be sent this position.'
        : 'Your apps get the position at their next sync.';
    await visit.redirect(localPath(visit.form.text('next'), '/history'), `${done} ${delivery}`);
  });
};
