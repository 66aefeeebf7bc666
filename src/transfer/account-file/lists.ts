import { hashOf } from '../../formats/hash.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../../sync/clock.ts';
import type { ImportRun } from '../run.ts';
import { type Checked, fileTime, type Written } from './schema.ts';

export async function* exportLists(db: Db, userId: number): AsyncGenerator<Written<'lists'>[]> {
  const lists = await db.selectFrom('podcast_lists').selectAll().where('user_id', '=', userId).orderBy('id').execute();
  for (const { id, name, title, created_at } of lists) {
    const entries = await db
      .selectFrom('podcast_list_entries')
      .select('url')
      .where('list_id', '=', id)
      .orderBy('position')
      .execute();
    yield [{ name, title, createdAt: fileTime(created_at), feeds: entries.map((entry) => entry.url) }];
  }
}

async function addList({ tx, userId }: AccountWrite, list: Checked['lists']): Promise<boolean> {
  const added = await tx
    .insertInto('podcast_lists')
    .values({ user_id: userId, name: list.name, title: list.title, created_at: list.createdAt })
    .onConflict((clash) => clash.columns(['user_id', 'name']).doNothing())
    .returning('id')
    .executeTakeFirst();
  if (!added) return false;
  const entries = list.feeds.map((url, position) => ({ list_id: added.id, position, url, url_hash: hashOf(url) }));
  for await (const batch of inBatches(entries)) await tx.insertInto('podcast_list_entries').values(batch).execute();
  return true;
}

/** A list whose name the account has stays as it is. */
export async function mergeLists(run: ImportRun, lists: Checked['lists'][]): Promise<void> {
  for (const list of lists) run.count('lists', 1, Number(await run.write((write) => addList(write, list))));
}
