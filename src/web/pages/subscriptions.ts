import { isEnabled } from '../../config.ts';
import { findPodcast } from '../../directory/details.ts';
import { invalid } from '../../errors.ts';
import { fetchStatuses } from '../../feeds/status.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import { writeOpml } from '../../formats/opml.ts';
import { cleanUrl, feedUrlProblem, withScheme } from '../../formats/url.ts';
import { wordsOf } from '../../formats/words.ts';
import { queryText } from '../../http/input.ts';
import { send } from '../../http/reply.ts';
import { addFeeds, listLibrary } from '../../listening/library.ts';
import { listDevicesApart } from '../../sync/devices/records.ts';
import { accountFeeds } from '../../sync/subscriptions/reads.ts';
import { describeOffers } from '../offers.ts';
import { type Page, pageOf, type PageRoutes, type UserVisit } from '../routing.ts';
import { byTitle, holdsWords } from '../titles.ts';
import { localPath } from '../visit.ts';
import { deviceNames, query } from '../wording.ts';

const PAGE_SIZE = 240;
const section = '/subscriptions';

const reachOf = ({ form }: UserVisit): 'main' | 'everywhere' => (form.text('everywhere') ? 'everywhere' : 'main');

export const subscriptionPages: PageRoutes = (pages, ctx, { checkLink }) => {
  const { db } = ctx.store;
  const readsFeeds = isEnabled(ctx.config, 'feeds');

  /** Says who gets the feeds that were just added. */
  async function delivery(visit: UserVisit): Promise<string> {
    const missed = reachOf(visit) === 'main' ? await listDevicesApart(db, visit.user.userId) : [];
    return `Your apps get the change at their next sync${missed.length > 0 ? `, except the unlinked ${deviceNames(missed)}` : ''}.`;
  }

  const show: Page = async (visit) => {
    const { userId } = visit.user;
    const search = queryText(visit.req, 'q')?.trim() ?? '';
    const state = queryText(visit.req, 'show') === 'removed' ? 'removed' : 'subscribed';
    const library = await listLibrary(db, userId);
    const { subscribed = [], removed = [] } = Object.groupBy(library, (feed) => feed.state);
    const words = wordsOf(search);
    const found = (await byTitle(ctx, userId, state === 'removed' ? removed : subscribed)).filter((item) =>
      words.length === 0 ? item.podcast.title.includes(search) : holdsWords(item, words),
    );
    if (state === 'removed') found.sort((a, b) => b.feed.changedAt! - a.feed.changedAt!);
    const page = Math.min(pageOf(visit.req), Math.ceil(found.length / PAGE_SIZE)) || 1;
    const items = found.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
    const statuses = await fetchStatuses(
      ctx,
      items.map(({ podcast }) => podcast.details),
    );
    visit.render('subscriptions', {
      title: 'Subscriptions',
      section,
      search,
      state,
      page,
      hasMore: found.length > page * PAGE_SIZE,
      items: items.map((item, index) => ({ ...item, status: statuses[index] })),
      offers: await describeOffers(ctx, userId),
      counts: { subscribed: subscribed.length, removed: removed.length },
      apart: await listDevicesApart(db, visit.user.userId),
    });
  };
  pages.user.get('/subscriptions', show);

  /** The one feed that a link surely leads to, with the title to show until it is read. Anything else needs the user's choice. */
  async function feedBehind({ user, form }: UserVisit, url: string): Promise<ListedFeed | undefined> {
    if (form.text('as_is')) return { url, title: form.text('title') };
    if (await findPodcast(ctx, user.userId, url)) return { url };
    const { feeds } = await checkLink(user.userId, url);
    return feeds.length === 1 && (!feeds[0]!.warning || !readsFeeds) ? feeds[0] : undefined;
  }

  const add: Page = async (visit) => {
    const url = withScheme(visit.form.text('url'));
    if (feedUrlProblem(url)) throw invalid(`The feed’s address ${feedUrlProblem(url)}.`);
    const feed = await feedBehind(visit, cleanUrl(url));
    if (!feed) return visit.redirect(`/search${query({ q: url })}`);
    const { added } = await addFeeds(ctx, visit.user.userId, reachOf(visit), [feed]);
    const warning = readsFeeds ? '' : ' The address was not checked, as this server reads no feeds.';
    await visit.redirect(
      localPath(visit.form.text('next'), section),
      added ? `Subscribed. ${await delivery(visit)}${warning}` : 'You already have that podcast.',
    );
  };
  pages.user.post('/subscriptions', add, show);

  pages.user.get('/subscriptions/export', async ({ res, user }) => {
    const items = await byTitle(ctx, user.userId, await accountFeeds(db, user.userId));
    const opml = writeOpml(
      `${user.name}'s subscriptions`,
      items.map(({ podcast }) => podcast),
    );
    send(res.attachment('subscriptions.opml'), 'text/x-opml; charset=utf-8', opml);
  });
};
