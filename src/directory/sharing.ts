import type { Context } from '../context.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { changeSettings } from '../sync/settings.ts';
import { accountFeeds } from '../sync/subscriptions/reads.ts';
import { describeFeeds, type Podcast } from './details.ts';
import { choicesOf, SHARE_ALL, SHARE_ONE, updateShares } from './subscriber-counts.ts';

export interface SharedFeed {
  /** Its `heldBack` says why sharing the whole account leaves it out. */
  podcast: Podcast;
  /** The feed's own setting. Without one, it follows the account's. */
  choice: boolean | undefined;
  shared: boolean;
}

/** What a user shares, feed by feed. */
export async function sharingOf(ctx: Context, userId: number): Promise<{ all: boolean; feeds: SharedFeed[] }> {
  const { all, byFeed } = await choicesOf(ctx.store.db, userId);
  const podcasts = await describeFeeds(ctx, userId, await accountFeeds(ctx.store.db, userId));
  const feeds = podcasts.map((podcast) => {
    const choice = byFeed.get(podcast.feedId!);
    return { podcast, choice, shared: choice ?? (all && !podcast.heldBack) };
  });
  return { all, feeds };
}

export async function shareAccount(ctx: Context, userId: number, all: boolean): Promise<void> {
  await writeAccount(ctx, userId, (write) =>
    changeSettings(write, { scope: 'account' }, { set: { [SHARE_ALL]: all } }),
  );
  await updateShares(ctx, [userId]);
}

/** Shares one feed whatever its URL holds, keeps it private, or with no choice lets it follow the account. */
export async function shareFeed(ctx: Context, userId: number, url: string, choice: boolean | undefined): Promise<void> {
  const change = choice === undefined ? { remove: [SHARE_ONE] } : { set: { [SHARE_ONE]: choice } };
  await writeAccount(ctx, userId, (write) => changeSettings(write, { scope: 'podcast', podcast: url }, change));
  await updateShares(ctx, [userId]);
}
