import { isEnabled } from '../../config.ts';
import type { CheckedLink } from '../../directory/outside/links.ts';
import { conflict } from '../../errors.ts';
import { findOffers } from '../../feeds/offers.ts';
import { cleanUrl, feedUrlProblem, withScheme } from '../../formats/url.ts';
import { addressesOf, changeAddress, dismissOffer, separateAddress } from '../../listening/addresses.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { type Feed, findFeedId } from '../../sync/identity/feeds.ts';
import { idOf, type Page, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import type { Undo } from '../sessions.ts';
import { localPath } from '../visit.ts';
import { NEXT_SYNC } from '../wording.ts';
import { showPodcast } from './podcast.ts';

/** The podcast to go to, what to tell the user, and how to take it back. */
type Outcome = [id: number, notice: string, undo?: Undo];

/** Why a checked address may not work in an app, if it may not. */
function doubtAbout(url: string, { feeds, problem }: CheckedLink): string | undefined {
  const itself = feeds.find((feed) => feed.url === url);
  if (itself) return itself.warning;
  return problem ?? `This is a web page, not a feed. It links to ${feeds.map((feed) => feed.url).join(' and ')}`;
}

/** What a podcast's page lets its listener do about its URLs. */
export const addressPages: PageRoutes = (pages, ctx, { checkLink }) => {
  const { db } = ctx.store;

  function addressAction(
    name: string,
    change: (userId: number, feed: Feed, visit: UserVisit) => Promise<Outcome>,
  ): void {
    pages.user.post(`/podcasts/:id/${name}`, async (visit) => {
      const { userId } = visit.user;
      const [id, notice, undo] = await change(userId, await requireLibraryFeed(db, userId, idOf(visit.req)), visit);
      await visit.redirect(localPath(visit.form.text('next'), `/podcasts/${id}`), notice, undo);
    });
  }

  /** The other side of a merge or an offer: one of the account's feeds, or the address that this one names. */
  async function counterpartOf(userId: number, { id }: Feed, { form }: UserVisit): Promise<string> {
    const url = form.text('to');
    const isKnown =
      (await findFeedId(db, userId, url)) ??
      (await findOffers(db, userId)).find(({ feed, to }) => feed.id === id && to === url);
    if (!isKnown) throw conflict('That merge is no longer on offer. Reload the podcast’s page to see how it stands.');
    return url;
  }

  async function move(userId: number, feed: Feed, url: string, done: string): Promise<Outcome> {
    const { id, merged } = await changeAddress(ctx, userId, feed, url);
    const undo: Undo = merged
      ? { action: `/podcasts/${id}/separate`, fields: { address: merged.join() } }
      : { action: `/podcasts/${id}/revert`, fields: { to: feed.url } };
    return [id, `${done} ${NEXT_SYNC}`, id === feed.id ? undefined : undo];
  }

  addressAction('merge', async (userId, feed, visit) => {
    const to = await counterpartOf(userId, feed, visit);
    const isOwn = (await addressesOf(db, feed)).some(({ url }) => url === to);
    return move(userId, feed, to, isOwn ? 'That address is now used everywhere.' : 'Merged, with its history.');
  });

  addressAction('revert', async (userId, feed, visit) =>
    move(userId, feed, await counterpartOf(userId, feed, visit), 'Changed the address back, and kept its history.'),
  );

  const showAgain = (visit: UserVisit, doubted?: string): Promise<void> =>
    showPodcast(ctx, visit, { errorAtForm: true, doubted });

  // Apps delete the downloads of the address that they lose, and Undo cannot bring those back.
  const change: Page = async (visit) => {
    const { user, form } = visit;
    const feed = await requireLibraryFeed(db, user.userId, idOf(visit.req));
    const typed = withScheme(form.text('url'));
    const url = cleanUrl(typed);
    // "Change anyway" names the address that was doubted, so one that was edited since is read in its turn.
    const isRead =
      isEnabled(ctx.config, 'feeds') && !feedUrlProblem(typed) && url !== feed.url && url !== form.text('anyway');
    const doubt = isRead && doubtAbout(url, await checkLink(user.userId, url));
    if (doubt) {
      visit.res.status(422);
      visit.error = `Nothing was changed. ${doubt}`;
      return showAgain(visit, url);
    }
    const [id, notice, undo] = await move(user.userId, feed, typed, 'Changed the address, and kept its history.');
    await visit.redirect(localPath(form.text('next'), `/podcasts/${id}`), notice, undo);
  };
  pages.user.post('/podcasts/:id/address', change, showAgain);

  addressAction('separate', async (userId, feed, { form }) => {
    const ids = form
      .text('address')
      .split(',')
      .map((text) => toId(text) ?? 0);
    const rest = (await addressesOf(db, feed)).find(({ id }) => !ids.includes(id));
    await separateAddress(ctx, userId, feed, ...ids);
    return [
      feed.id,
      'Separated. Each is now a podcast of its own, with the plays that came under it.',
      rest && { action: `/podcasts/${ids[0]}/merge`, fields: { to: rest.url } },
    ];
  });

  addressAction('dismiss', async (userId, feed, visit) => {
    const to = await counterpartOf(userId, feed, visit);
    if (to !== feed.url) await dismissOffer(ctx, userId, feed, to);
    return [feed.id, 'They stay two podcasts.', { action: `/podcasts/${feed.id}/undismiss`, fields: { to } }];
  });

  addressAction('undismiss', async (userId, feed, visit) => {
    await dismissOffer(ctx, userId, feed, await counterpartOf(userId, feed, visit), false);
    return [feed.id, 'The merge is on offer again.'];
  });
};
