import { isEnabled } from '../../config.ts';
import { conflict } from '../../errors.ts';
import { setLogin } from '../../feeds/logins.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { idOf, type PageRoutes } from '../routing.ts';

/** The password of a feed, on its podcast's page. */
export const feedLoginPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  pages.user.post('/podcasts/:id/password/forget', async (visit) => {
    const { userId } = visit.user;
    const feed = await requireLibraryFeed(db, userId, idOf(visit.req));
    await setLogin(ctx, userId, feed);
    await visit.redirect(`/podcasts/${feed.id}`, 'Forgot the feed’s password, and the episodes that it unlocked.');
  });

  if (!isEnabled(ctx.config, 'feeds')) return;
  pages.user.post('/podcasts/:id/password', async (visit) => {
    const { user, form } = visit;
    const feed = await requireLibraryFeed(db, user.userId, idOf(visit.req));
    if (feed.state !== 'subscribed') throw conflict('Only a podcast that you subscribe to is read. Subscribe first.');
    await setLogin(ctx, user.userId, feed, { name: form.text('name').trim(), password: form.text('password') });
    await visit.redirect(`/podcasts/${feed.id}`, 'Saved. The feed will be read with it: reload to see the result.');
  });
};
