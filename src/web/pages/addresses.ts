import { conflict } from '../../errors.ts';
import { findOffers } from '../../feeds/offers.ts';
import { withScheme } from '../../formats/url.ts';
import { changeAddress, dismissOffer, separateAddress } from '../../listening/addresses.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { type Feed, findFeedId } from '../../sync/identity/feeds.ts';
import { idOf, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import { localPath } from '../visit.ts';
import { NEXT_SYNC } from '../wording.ts';

/** What a podcast's page lets its listener do about its URLs. */
export const addressPages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  /** `change` returns the podcast to go to, and what to tell the user. */
  function addressAction(
    name: string,
    change: (userId: number, feed: Feed, visit: UserVisit) => Promise<[id: number, notice: string]>,
  ): void {
    pages.user.post(`/podcasts/:id/${name}`, async (visit) => {
      const { userId } = visit.user;
      const [id, notice] = await change(userId, await requireLibraryFeed(db, userId, idOf(visit.req)), visit);
      await visit.redirect(localPath(visit.form.text('next'), `/podcasts/${id}`), notice);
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

  addressAction('merge', async (userId, feed, visit) => [
    await changeAddress(ctx, userId, feed, await counterpartOf(userId, feed, visit)),
    `Merged, with its history. ${NEXT_SYNC}`,
  ]);

  addressAction('address', async (userId, feed, { form }) => [
    await changeAddress(ctx, userId, feed, withScheme(form.text('url'))),
    `Changed the address, and kept its history. ${NEXT_SYNC}`,
  ]);

  addressAction('separate', async (userId, feed, { form }) => {
    await separateAddress(ctx, userId, feed, toId(form.text('address')) ?? 0);
    return [feed.id, 'Separated. Each address is now a podcast of its own, with the plays that came under it.'];
  });

  addressAction('dismiss', async (userId, feed, visit) => {
    const url = await counterpartOf(userId, feed, visit);
    if (url !== feed.url) await dismissOffer(ctx, userId, feed, url);
    return [feed.id, 'They stay two podcasts.'];
  });
};
