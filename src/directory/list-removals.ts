import type { Context } from '../context.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { forgetRemoval, keepRemoval, type RemovalRef, requireRemoval } from '../sync/removals.ts';
import {
  createList,
  deleteList,
  type PodcastList,
  removeFromList,
  replaceListFeeds,
  requireList,
  urlsIn,
} from './lists.ts';

/** A list as it was, and the feed that was taken off it. Without one, the whole list went. */
interface ListRemoval {
  list: PodcastList;
  urls: string[];
  url?: string;
}

/** Takes a feed off a list, or deletes the list. Returns the removal's id. */
export async function removeUndoably(ctx: Context, list: PodcastList, url?: string): Promise<number> {
  const removal: ListRemoval = { list, urls: await urlsIn(ctx.store.db, list.id), url };
  const id = await writeAccount(ctx, list.userId, (write) => keepRemoval(write, 'list', removal));
  await (url === undefined ? deleteList(ctx, list) : removeFromList(ctx, list, url));
  return id;
}

/** Returns the list that is whole again. */
export async function undoListRemoval(ctx: Context, removal: RemovalRef): Promise<PodcastList> {
  const { db } = ctx.store;
  const { list, urls, url } = await requireRemoval<ListRemoval>(db, 'list', removal);
  if (url === undefined) {
    await createList(ctx, list.userId, list.title, urls);
  } else if (urls.includes(url)) {
    const current = await requireList(db, list.user, list.name);
    await replaceListFeeds(ctx, current, (await urlsIn(db, current.id)).toSpliced(urls.indexOf(url), 0, url));
  }
  await ctx.store.write((tx) => forgetRemoval(tx, removal.id));
  return list;
}
