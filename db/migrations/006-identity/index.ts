import { type ColumnDefinitionBuilder, sql } from 'kysely';
import { addIndex, childOf, type Migration, required, tableWithKey } from '../../schema.ts';
import { linkNames, recountWinners, splitNames } from './episodes.ts';
import { rekeyReaders } from './readers.ts';
import { type AnyDb, rowsOf } from './rows.ts';
import { joinSpellings } from './shows.ts';

const filledInBelow = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull().defaultTo('');

const COLUMNS = [
  ['devices', 'tour', 'text'],
  ['devices', 'tour_at', 'bigint'],
  ['feeds', 'twin_key', 'text', filledInBelow],
  ['feeds', 'show_id', 'bigint'],
  ['feeds', 'joined_by', 'text'],
  ['episodes', 'url_key', 'text', filledInBelow],
  ['episodes', 'key', 'text', filledInBelow],
  ['episodes', 'same_as', 'bigint'],
  ['episodes', 'reset_id', 'bigint'],
  ['episodes', 'reset_at', 'bigint'],
  ['actions', 'sent_at', 'bigint'],
  ['podcasts', 'confirmed_url', 'text'],
  ['podcast_episodes', 'former_urls', 'text'],
] as const;

/** Few rows have a link, so only those are indexed. */
async function indexLinks(db: AnyDb, table: string, column: string): Promise<void> {
  await db.schema
    .createIndex(`${table}_by_${column}`)
    .on(table)
    .column(column)
    .where(sql.ref(column), 'is not', null)
    .execute();
}

export const identity: Migration = async (db, dialect) => {
  for (const [table, name, type, build] of COLUMNS)
    await db.schema.alterTable(table).addColumn(name, type, build).execute();
  await indexLinks(db, 'feeds', 'show_id');
  await indexLinks(db, 'episodes', 'same_as');

  await tableWithKey(db, dialect, 'feeds_apart', ['feed_id', 'other_id'])
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('other_id', 'bigint', childOf('feeds'))
    .execute();
  await addIndex(db, 'feeds_apart', ['other_id']);

  await tableWithKey(db, dialect, 'reminders', ['user_id', 'reader', 'episode_id'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('reader', 'text', required)
    .addColumn('episode_id', 'bigint', required)
    .addColumn('winner_id', 'bigint', required)
    .addColumn('proof_from', 'bigint', required)
    .addColumn('sent_at', 'bigint', required)
    .addColumn('due_at', 'bigint', required)
    .execute();
  await addIndex(db, 'reminders', ['user_id', 'reader', 'due_at']);

  const userIds = (await rowsOf(db, sql<{ id: number }>`select id from users`)).map((user) => user.id);
  await db.schema.dropTable('episode_keys').execute();
  await joinSpellings(db, userIds);
  await splitNames(db);
  await linkNames(db, userIds);
  await recountWinners(db);
  await rekeyReaders(db);
  // Each feed is read whole once more, which tells accounts what it says of their episodes and where it has moved.
  await sql`update podcasts set etag = null, last_modified = null`.execute(db);

  await db.schema.alterTable('actions').dropColumn('url').execute();
  await db.schema.alterTable('episodes').dropColumn('several_urls').execute();
  await db.schema.dropIndex('episodes_by_feed_id').execute();
  await addIndex(db, 'feeds', ['user_id', 'twin_key']);
  await addIndex(db, 'episodes', ['feed_id', 'key']);
  await addIndex(db, 'episodes', ['user_id', 'url_key']);
};
