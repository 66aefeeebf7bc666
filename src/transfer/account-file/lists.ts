import { createList } from '../../directory/lists.ts';
import { codeOf } from '../../errors.ts';
import type { Db } from '../../storage/store.ts';
import type { ImportRun } from '../run.ts';
import { type Checked, fileTime, type Written } from './schema.ts';

export async function* exportLists(db: Db, userId: number): AsyncGenerator<Written<'lists'>[]> {
  const lists = await db.selectFrom('podcast_lists').selectAll().where('user_id', '=', userId).orderBy('id').execute();
  for (const { id, title, created_at } of lists) {
    const entries = await db
      .selectFrom('podcast_list_entries')
      .select('url')
      .where('list_id', '=', id)
      .orderBy('position')
      .execute();
    yield [{ title, createdAt: fileTime(created_at), feeds: entries.map((entry) => entry.url) }];
  }
}

async function addList(run: ImportRun, { title, feeds, createdAt }: Checked['lists']): Promise<void> {
  const name = await createList(run.ctx, run.userId, title, feeds);
  await run.write(({ tx, userId }) =>
    tx
      .updateTable('podcast_lists')
      .set({ created_at: createdAt })
      .where('user_id', '=', userId)
      .where('name', '=', name)
      .execute(),
  );
}

/** A list whose name the account has stays as it is. */
export async function mergeLists(run: ImportRun, lists: Checked['lists'][]): Promise<void> {
  for (const list of lists) {
    try {
      await addList(run, list);
      run.count('lists', 1, 1);
    } catch (error) {
      if (codeOf(error) === 'conflict') run.count('lists', 1, 0);
      else if (codeOf(error) === 'limit_exceeded')
        run.skip(`lists that there is no room for. ${(error as Error).message.slice(0, -1)}`);
      else throw error;
    }
  }
}
