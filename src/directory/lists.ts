import { claim } from '../accounts/quotas/claims.ts';
import { weightOfUrls } from '../accounts/quotas/measures.ts';
import { findUser } from '../accounts/users.ts';
import type { Context } from '../context.ts';
import { conflict, invalid, notFound, overLimit } from '../errors.ts';
import { ensurePodcasts, forgetUnwanted } from '../feeds/podcasts.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine, formatCount } from '../formats/text.ts';
import { slugOf } from '../formats/words.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { type AccountWrite, writeAccount } from '../sync/delivery/clock.ts';
import { catchUp } from './catch-up.ts';
import { describe, type Podcast } from './details.ts';

export const listLimits = { lists: 100, feeds: 1_000 } as const;

export interface PodcastList {
  id: number;
  userId: number;
  /** The owner's name. */
  user: string;
  name: string;
  title: string;
}

/** The list's page, below the base URL. */
export const listPath = ({ user, name }: Pick<PodcastList, 'user' | 'name'>): string =>
  `/lists/${user}/${encodeURIComponent(name)}`;

/** Anyone may see which lists a user has. */
export async function listsOf(db: Db, userName: string): Promise<PodcastList[]> {
  const user = await findUser(db, userName);
  if (!user || user.disabled) throw notFound('There is no such user.');
  const rows = await db
    .selectFrom('podcast_lists')
    .select(['id', 'name', 'title'])
    .where('user_id', '=', user.id)
    .orderBy('id')
    .execute();
  return rows.map((row) => ({ ...row, userId: user.id, user: user.name }));
}

/** A page of everyone's lists, the newest first. */
export function latestLists(db: Db, { limit, offset = 0 }: { limit: number; offset?: number }): Promise<PodcastList[]> {
  return db
    .selectFrom('podcast_lists as l')
    .innerJoin('users as u', 'u.id', 'l.user_id')
    .select(['l.id', 'l.name', 'l.title', 'u.id as userId', 'u.name as user'])
    .where('u.disabled', '=', 0)
    .orderBy('l.id', 'desc')
    .limit(limit)
    .offset(offset)
    .execute();
}

const noSuchList = (): Error => notFound('The user has no list of that name.');

export async function requireList(db: Db, userName: string, name: string): Promise<PodcastList> {
  const list = (await listsOf(db, userName)).find((candidate) => candidate.name === name.toLowerCase());
  if (!list) throw noSuchList();
  return list;
}

export async function urlsIn(db: Db, listId: number): Promise<string[]> {
  const entries = db.selectFrom('podcast_list_entries').select('url').where('list_id', '=', listId);
  return (await entries.orderBy('position').execute()).map((entry) => entry.url);
}

/** The list's podcasts. Only its owner sees those that are held back and not public anyway. */
export async function podcastsIn(ctx: Context, viewerId: number | undefined, list: PodcastList): Promise<Podcast[]> {
  await catchUp(ctx, viewerId);
  const podcasts = await describe(ctx, viewerId, await urlsIn(ctx.store.db, list.id), true);
  return podcasts.filter((podcast) => viewerId === list.userId || podcast.isPublic || !podcast.heldBack);
}

/** Returns the URL hashes that the list held before. */
async function fill(write: AccountWrite, list_id: number, given: string[]): Promise<string[]> {
  const { tx } = write;
  const urls = [...new Set(given)];
  if (urls.length > listLimits.feeds) throw overLimit(`A list holds at most ${formatCount(listLimits.feeds)} feeds.`);
  await claim(write, 'listed', weightOfUrls(urls) - weightOfUrls(await urlsIn(tx, list_id)));
  const before = await tx
    .deleteFrom('podcast_list_entries')
    .where('list_id', '=', list_id)
    .returning('url_hash')
    .execute();
  const entries = urls.map((url, position) => ({ list_id, position, url, url_hash: hashOf(url) }));
  for await (const rows of inBatches(entries)) await tx.insertInto('podcast_list_entries').values(rows).execute();
  await ensurePodcasts(tx, urls);
  return before.map((entry) => entry.url_hash);
}

/** Makes a list of clean URLs, and returns its name. */
export async function createList(ctx: Context, userId: number, givenTitle: string, urls: string[]): Promise<string> {
  const title = cleanLine(givenTitle);
  const name = slugOf(title);
  if (!name) throw invalid("A list's title needs a letter or a digit.");
  await writeAccount(ctx, userId, async (write) => {
    const { tx, now } = write;
    const lists = await tx.selectFrom('podcast_lists').select('name').where('user_id', '=', userId).execute();
    if (lists.some((list) => list.name === name))
      throw conflict(`You have a list named "${name}". Choose another title.`);
    if (lists.length >= listLimits.lists)
      throw overLimit(`An account has at most ${listLimits.lists} lists. Delete one.`);
    const row = { user_id: userId, name, title, created_at: now };
    const { id } = await tx.insertInto('podcast_lists').values(row).returning('id').executeTakeFirstOrThrow();
    await fill(write, id, urls);
  });
  return name;
}

async function changeList(
  ctx: Context,
  { id, userId }: PodcastList,
  edit?: (urls: string[]) => string[],
): Promise<void> {
  const before = await writeAccount(ctx, userId, async (write) => {
    const { tx } = write;
    if (!(await tx.selectFrom('podcast_lists').select('id').where('id', '=', id).executeTakeFirst()))
      throw noSuchList();
    const hashes = await fill(write, id, edit?.(await urlsIn(tx, id)) ?? []);
    if (!edit) await tx.deleteFrom('podcast_lists').where('id', '=', id).execute();
    return hashes;
  });
  await forgetUnwanted(ctx, before);
}

/** The caller has checked that the list is the user's own. */
export const replaceListFeeds = (ctx: Context, list: PodcastList, urls: string[]): Promise<void> =>
  changeList(ctx, list, () => urls);

export const addToList = (ctx: Context, list: PodcastList, url: string): Promise<void> =>
  changeList(ctx, list, (urls) => [...urls, url]);

export const removeFromList = (ctx: Context, list: PodcastList, url: string): Promise<void> =>
  changeList(ctx, list, (urls) => urls.filter((other) => other !== url));

export const deleteList = (ctx: Context, list: PodcastList): Promise<void> => changeList(ctx, list);
