import { sql } from 'kysely';
import { episodeWords } from '../../src/formats/words.ts';
import { addIndex, childOf, type Migration, required, tableWithId, tableWithKey } from '../schema.ts';
import { scan, setColumns } from './006-identity/rows.ts';

export const pages: Migration = async (db, dialect) => {
  await db.schema.alterTable('devices').addColumn('signed_in_with', 'text').execute();
  await db.schema.alterTable('devices').addColumn('last_problem_id', 'bigint').execute();

  await tableWithId(db, dialect, 'removals')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('kind', 'text', required)
    .addColumn('data', 'text', required)
    .addColumn('at', 'bigint', required)
    .execute();
  await addIndex(db, 'removals', ['user_id']);

  await tableWithKey(db, dialect, 'apple_calls', ['token'])
    .addColumn('token', 'text', required)
    .addColumn('request_hash', 'text', required)
    .addColumn('at', 'bigint', required)
    .addColumn('shows', 'text')
    .execute();
  await addIndex(db, 'apple_calls', ['request_hash']);
  await addIndex(db, 'apple_calls', ['at']);

  await db.schema
    .alterTable('podcast_episodes')
    .addColumn('title_words', 'text', (column) => column.notNull().defaultTo(''))
    .execute();
  const titles = scan<{ id: number; title: string | null }>(
    db,
    (afterId) => sql`select id, title from podcast_episodes where id > ${afterId} order by id`,
  );
  for await (const rows of titles) {
    const words = rows.map(({ id, title }) => [id, episodeWords(title)]);
    await setColumns(db, 'podcast_episodes', { title_words: 'text' }, words);
  }
  // A search reads this index alone, not the rows with their descriptions.
  await addIndex(db, 'podcast_episodes', ['podcast_id', 'title_words', 'released']);
};
