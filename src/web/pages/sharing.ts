import { isEnabled } from '../../config.ts';
import { shareAccount, shareFeed, sharingOf } from '../../directory/sharing.ts';
import { HELD_BACK_REASONS } from '../../directory/visibility.ts';
import { invalid } from '../../errors.ts';
import { queryText } from '../../http/input.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { idOf, paged, type PageRoutes, toId } from '../routing.ts';
import { inTitleOrder, podcastOf } from '../titles.ts';
import { localPath } from '../visit.ts';

const PAGE_SIZE = 100;

const CHOICES = new Map([
  ['share', { choice: true, notice: 'Anyone can now see this podcast and its whole address.' }],
  ['private', { choice: false, notice: 'You no longer share this podcast.' }],
  ['follow', { choice: undefined, notice: 'This podcast now follows your account’s setting.' }],
]);

export const sharingPages: PageRoutes = (pages, ctx) => {
  if (!isEnabled(ctx.config, 'directory') && !isEnabled(ctx.config, 'suggestions')) return;

  pages.user.get('/sharing', async (visit) => {
    const { all, feeds } = await sharingOf(ctx, visit.user.userId);
    const only = toId(queryText(visit.req, 'podcast'));
    const wanted = feeds.filter(({ podcast }) => only === undefined || podcast.feedId === only);
    const items = inTitleOrder(wanted.map((feed) => ({ ...feed, podcast: podcastOf(feed.podcast) })));
    visit.render('sharing', {
      title: 'Sharing',
      section: '/discover',
      all,
      only,
      counts: { shared: feeds.filter((feed) => feed.shared).length, all: feeds.length },
      ...paged(visit.req, items, PAGE_SIZE),
      reasons: HELD_BACK_REASONS,
    });
  });

  pages.user.post('/sharing', async (visit) => {
    const all = visit.form.text('all') === 'true';
    await shareAccount(ctx, visit.user.userId, all);
    await visit.redirect(
      '/sharing',
      all
        ? 'Your podcasts are shared, except those that are held back or kept private.'
        : 'You now share only the podcasts that you pick.',
      { action: '/sharing', fields: { all: String(!all) } },
    );
  });

  pages.user.post('/sharing/:id', async (visit) => {
    const { id, url } = await requireLibraryFeed(ctx.store.db, visit.user.userId, idOf(visit.req));
    const chosen = CHOICES.get(visit.form.text('choice'));
    if (!chosen) throw invalid('Choose to share the podcast, keep it private, or follow the account.');
    const before = (await sharingOf(ctx, visit.user.userId)).feeds.find(({ podcast }) => podcast.url === url);
    const [former] = [...CHOICES].find(([, { choice }]) => choice === before?.choice)!;
    await shareFeed(ctx, visit.user.userId, url, chosen.choice);
    await visit.redirect(localPath(visit.form.text('next'), '/sharing'), chosen.notice, {
      action: `/sharing/${id}`,
      fields: { choice: former },
    });
  });
};
