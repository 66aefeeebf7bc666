import type { Request } from 'express';
import { notFound } from '../../errors.ts';
import { formatTime } from '../../formats/time.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { sendNegotiated } from '../../http/negotiation.ts';
import { idOf } from '../../http/path-id.ts';
import { readerOf } from '../../http/readers.ts';
import { addSubscriptions } from '../../sync/by-guid/additions.ts';
import { changeSubscription, deleteSubscription } from '../../sync/by-guid/changes.ts';
import {
  hasDeletion,
  type Listing,
  listSubscriptions,
  readSubscription,
  type Subscription,
} from '../../sync/by-guid/reads.ts';
import { logSkips } from '../../sync/health/problems.ts';
import { heavy } from '../heavy.ts';
import { guidOf, listingOf, readAdditions, readChange } from './input.ts';

const SUBSCRIPTIONS = '/api/v1/subscriptions';
const DELETIONS = '/api/v1/deletions';

const DELETED = 'The subscription was deleted. Its listening history is kept.';

/** The specification's times are RFC 3339's, which name their zone. */
const timeOf = (seconds?: number): string | undefined =>
  seconds === undefined ? undefined : `${formatTime(seconds)}.000Z`;

function subscriptionObject(subscription: Subscription): object {
  return {
    feed_url: subscription.url,
    guid: subscription.guid,
    is_subscribed: subscription.subscribed,
    subscription_changed: timeOf(subscription.changedAt),
    guid_changed: timeOf(subscription.guidChangedAt),
    new_guid: subscription.newGuid,
    deleted: timeOf(subscription.deletedAt),
  };
}

export const openPodcastRoutes: Routes = (api, ctx) => {
  function pageUrl(req: Request, { since, perPage }: Listing, page: number): string {
    const query = new URLSearchParams({ page: String(page), per_page: String(perPage) });
    if (since !== 0) query.set('since', timeOf(since)!);
    return `${baseUrlOf(ctx.config, req)}${SUBSCRIPTIONS}?${query.toString()}`;
  }

  api.get(SUBSCRIPTIONS, 'token', async (req, res) => {
    const listing = listingOf(req);
    const { page, perPage } = listing;
    const { total, subscriptions } = await heavy(ctx, req, () => listSubscriptions(ctx, readerOf(req), listing));
    const paging = {
      total,
      page,
      per_page: perPage,
      next: page * perPage < total ? pageUrl(req, listing, page + 1) : undefined,
      previous: page > 1 ? pageUrl(req, listing, page - 1) : undefined,
    };
    const objects = subscriptions.map(subscriptionObject);
    sendNegotiated(res, 'subscriptions', { ...paging, subscriptions: objects }, { ...paging, subscription: objects });
  });

  api.post(SUBSCRIPTIONS, 'token', async (req, res) => {
    const { usable, skippedWith } = await readAdditions(req);
    const { added, unfit } = await heavy(ctx, req, () => addSubscriptions(ctx, readerOf(req), usable));
    const skipped = skippedWith(unfit);
    await logSkips(ctx, readerOf(req), skipped);
    sendNegotiated(res, 'subscriptions', {
      success: added.map(subscriptionObject),
      failure: skipped.map(({ url, reason }) => ({ feed_url: url, message: reason })),
    });
  });

  api.get(`${SUBSCRIPTIONS}/:guid`, 'token', async (req, res) => {
    sendNegotiated(res, 'subscription', subscriptionObject(await readSubscription(ctx, readerOf(req), guidOf(req))));
  });

  api.patch(`${SUBSCRIPTIONS}/:guid`, 'token', async (req, res) => {
    const [guid, change] = [guidOf(req), await readChange(req)];
    const changed = await changeSubscription(ctx, readerOf(req), guid, change);
    sendNegotiated(res, 'subscription', {
      new_feed_url: change.url,
      is_subscribed: change.subscribed,
      subscription_changed: (change.url ?? change.subscribed) === undefined ? undefined : timeOf(changed.changedAt),
      guid_changed: timeOf(changed.guidChangedAt),
      new_guid: change.guid && changed.guid,
    });
  });

  api.delete(`${SUBSCRIPTIONS}/:guid`, 'token', async (req, res) => {
    const id = await deleteSubscription(ctx, readerOf(req), guidOf(req));
    // The specification's schema requires a `code` here, though its text shows none.
    sendNegotiated(res.status(202), 'Success', { deletion_id: id, code: 'accepted', message: DELETED });
  });

  api.get(`${DELETIONS}/:id`, 'token', async (req, res) => {
    const id = idOf(req);
    if (!(await hasDeletion(ctx.store.db, callerOf(req).userId, id))) throw notFound('You have no such deletion.');
    // A deletion is whole before it gets its id, so none is pending or failed.
    sendNegotiated(res, 'deletion', { deletion_id: id, status: 'SUCCESS', message: DELETED });
  });
};
