import type { Context } from '../../context.ts';
import { invalid, notFound } from '../../errors.ts';
import { cleanUrl, urlProblem } from '../../formats/url.ts';
import { breathe } from '../../storage/batches.ts';
import { type AccountWrite, writeAccount } from '../delivery/clock.ts';
import { NOBODY } from '../delivery/readers.ts';
import { resendToAll } from '../delivery/resends.ts';
import { changeSettings, readSettings, type Scope } from '../settings.ts';
import { offer } from '../subscriptions/entries.ts';
import { contend, type Episode, resolveEpisodes, saveEpisodes } from './episodes.ts';
import { ensureFeedIds, type Feed, saveTitles } from './feeds.ts';

/** Episodes moved in one transaction. */
const BATCH = 50;

/** Actions keep their ids, times and stamps, so that nothing is counted or sent twice. */
async function moveEpisode(write: AccountWrite, old: Episode, feedId: number): Promise<void> {
  const { tx } = write;
  const actions = tx.selectFrom('actions').where('episode_id', '=', old.id);
  const otherUrls = await actions.select('url').distinct().where('url', 'is not', null).limit(500).execute();
  const urls = [old.url, ...(old.guid === null ? [] : otherUrls.map((row) => row.url!))];
  const resolved = await resolveEpisodes(
    write,
    urls.map((url) => ({ feedId, url, guid: old.guid ?? undefined })),
  );
  const episode = resolved[0]!;

  // An app that followed the move may have uploaded the same actions under both URLs.
  const known = tx.selectFrom('actions').select('fingerprint').where('episode_id', '=', episode.id);
  await tx.deleteFrom('actions').where('episode_id', '=', old.id).where('fingerprint', 'in', known).execute();
  const winner = await actions
    .select(['id', 'at'])
    .where('position', 'is not', null)
    .orderBy('at', 'desc')
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
  await tx
    .updateTable('actions')
    .set((eb) => ({
      episode_id: episode.id,
      ...(old.url !== episode.url && { url: eb.fn.coalesce('url', eb.val(old.url)) }),
    }))
    .where('episode_id', '=', old.id)
    .execute();

  if (winner) contend(episode, winner);
  if (old.several_urls || old.url !== episode.url) episode.several_urls = 1;
  episode.total ??= old.total;
  await saveEpisodes(tx, [episode]);
}

/** Moves some of a feed's episodes to another, and says whether that was all of them. */
async function moveSomeEpisodes(write: AccountWrite, fromId: number, toId: number): Promise<boolean> {
  const { tx, userId } = write;
  const episodes = await tx
    .selectFrom('episodes')
    .selectAll()
    .where('feed_id', '=', fromId)
    .orderBy('id')
    .limit(BATCH)
    .execute();
  if (episodes.length === 0) return true;
  for (const episode of episodes) {
    await moveEpisode(write, episode, toId);
    await breathe();
  }
  const ids = episodes.map((episode) => episode.id);
  await tx.deleteFrom('episode_keys').where('user_id', '=', userId).where('episode_id', 'in', ids).execute();
  await tx.deleteFrom('episodes').where('id', 'in', ids).execute();
  return episodes.length < BATCH;
}

/** The surviving feed's own settings win. */
async function moveSettings(write: AccountWrite, from: Feed, podcast: string): Promise<void> {
  const { tx, userId } = write;
  const rows = await tx
    .deleteFrom('settings')
    .where('feed_id', '=', from.id)
    .returning(['episode_url', 'key', 'value'])
    .execute();
  for (const [episode, settings] of Map.groupBy(rows, (row) => row.episode_url)) {
    const scope: Scope = episode === null ? { scope: 'podcast', podcast } : { scope: 'episode', podcast, episode };
    // Consent to show one URL is not consent to show another, which may hold a password.
    const moved = settings.filter(({ key, value }) => key !== 'public_subscription' || value !== 'true');
    const set = Object.fromEntries(moved.map(({ key, value }) => [key, JSON.parse(value) as unknown]));
    await changeSettings(write, scope, { set: { ...set, ...(await readSettings(tx, userId, scope)) } });
    await breathe();
  }
}

async function swapOnLists(write: AccountWrite, fromId: number, toId: number): Promise<void> {
  const lists = await write.tx
    .selectFrom('subscriptions')
    .select('device_id')
    .where('feed_id', '=', fromId)
    .where('subscribed', '=', 1)
    .execute();
  for (const { device_id } of lists) await offer(write, device_id, { add: [toId], remove: [fromId] }, NOBODY);
}

/**
 * Moves a feed's history and settings to another URL, puts that URL in its place on every list, and has the positions
 * sent out again. Returns the surviving feed's id. If it is cut short nothing is lost, and asking again finishes it.
 */
export async function mergeFeeds(ctx: Context, userId: number, fromId: number, toUrl: string): Promise<number> {
  const url = cleanUrl(toUrl);
  if (!url) throw invalid(`The address to merge into ${urlProblem(toUrl)}.`);
  const feeds = ctx.store.db.selectFrom('feeds').select(['id', 'url', 'title']).where('user_id', '=', userId);
  const from = await feeds.where('id', '=', fromId).executeTakeFirst();
  if (!from) throw notFound('You have no such podcast.');
  if (from.url === url) throw invalid('A podcast cannot be merged into itself. Choose another address.');

  for (; ; await breathe()) {
    const survivor = await writeAccount(ctx, userId, async (write) => {
      const toId = (await ensureFeedIds(write, [url])).get(url)!;
      if (!(await moveSomeEpisodes(write, from.id, toId))) return undefined;
      const { title } = await write.tx
        .selectFrom('feeds')
        .select('title')
        .where('id', '=', toId)
        .executeTakeFirstOrThrow();
      await saveTitles(write, [{ url, title: title ?? from.title }]);
      await moveSettings(write, from, url);
      await swapOnLists(write, from.id, toId);
      await resendToAll(write, [toId]);
      return toId;
    });
    if (survivor !== undefined) return survivor;
  }
}
