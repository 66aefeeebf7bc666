import { WEEK } from '../../formats/time.ts';
import { queryText } from '../../http/input.ts';
import { hasMoreActions, type Place, restorePosition } from '../../listening/history.ts';
import { listLibrary } from '../../listening/library.ts';
import { readSittings } from '../../listening/sittings.ts';
import { listeningStatistics } from '../../listening/statistics.ts';
import { listDevices } from '../../sync/devices/records.ts';
import { idOf, type PageRoutes, toId } from '../routing.ts';
import { byTitle, withPodcasts, withTitles } from '../titles.ts';
import { localPath } from '../visit.ts';
import { rehearse } from '../warm-up.ts';
import { clock } from '../wording.ts';
import { undoOfMarks } from './marks.ts';

const PAGE_SIZE = 40;
/** A longer menu is of no use. A podcast's own page still links to its history. */
const MAX_CHOICES = 1_000;

/** With more actions than this in the weeks that the charts read, the page comes first and a frame brings the charts. */
const [MAX_COUNTED, CHARTED] = [3_000, 16 * WEEK];

function placeOf(text: string | undefined): Place | undefined {
  const [, at, id] = /^(-?\d{1,15})_(\d{1,15})$/.exec(text ?? '') ?? [];
  return at ? { at: Number(at), id: Number(id) } : undefined;
}

export const historyPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;
  const listening = listeningStatistics(db);
  rehearse(ctx, ({ userId, timeZone }) => listening.read(userId, ctx.now(), timeZone, {}));

  pages.user.get('/history', async (visit) => {
    const [{ req }, { userId }] = [visit, visit.user];
    const filter = { feedId: toId(queryText(req, 'podcast')), deviceId: toId(queryText(req, 'device')) };
    const before = placeOf(queryText(req, 'before'));
    const { sittings, older } = await readSittings(db, userId, PAGE_SIZE, filter, before);
    const hasCharts = !before && sittings.length > 0;
    const chartsWait =
      hasCharts &&
      !queryText(req, 'charts') &&
      (await hasMoreActions(db, userId, sittings[0]!.at - CHARTED, MAX_COUNTED));
    const statistics =
      hasCharts && !chartsWait ? await listening.read(userId, ctx.now(), visit.timeZone, filter) : undefined;
    const feeds = (await listLibrary(db, userId)).filter(
      (feed, index) => index < MAX_CHOICES || feed.id === filter.feedId,
    );
    visit.render('history', {
      title: 'History',
      section: '/history',
      filter,
      isFirstPage: !before,
      older: older && `${older.at}_${older.id}`,
      chartsWait,
      entries: await withTitles(ctx, userId, sittings),
      statistics: statistics && { ...statistics, top: await withPodcasts(ctx, userId, statistics.top) },
      podcasts: (await byTitle(ctx, userId, feeds)).map(({ podcast }) => podcast),
      devices: await listDevices(db, userId),
    });
    // The count goes on while the browser draws the page. If it fails, so does the frame's request, which reports it.
    if (chartsWait) listening.count(userId, ctx.now(), visit.timeZone).catch(() => undefined);
  });

  pages.user.post('/history/:id/restore', async (visit) => {
    const { state, position, length, stamp } = await restorePosition(ctx, visit.user.userId, idOf(visit.req));
    const done = state === 'started' ? `Back at ${clock(position)}.` : `Marked as ${state}.`;
    const delivery =
      length === null && state === 'started'
        ? 'No app has reported the episode’s length, so only gPodder and Cardo can be sent this position.'
        : 'Your apps get the position at their next sync.';
    await visit.redirect(localPath(visit.form.text('next'), '/history'), `${done} ${delivery}`, undoOfMarks(stamp));
  });
};
