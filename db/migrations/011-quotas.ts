import { type RawBuilder, sql } from 'kysely';
import { addIndex, type Migration } from '../schema.ts';

const COUNTERS = [
  ['users', 'history_size'],
  ['users', 'history_stamp'],
  ['podcasts', 'feed_bytes'],
  ['podcasts', 'cover_bytes'],
  ['podcasts', 'lacking_bytes'],
] as const;

const bytesIn = (columns: string): RawBuilder<unknown> =>
  sql.join(
    columns.split(' ').map((column) => sql`coalesce(octet_length(${sql.ref(column)}), 0)`),
    sql` + `,
  );

const sumIn = (table: string, size: RawBuilder<unknown>): RawBuilder<unknown> =>
  sql`(select coalesce(sum(${size}), 0) from ${sql.table(table)} where podcast_id = podcasts.id)`;

export const quotas: Migration = async (db) => {
  for (const [table, name] of COUNTERS) {
    await db.schema
      .alterTable(table)
      .addColumn(name, 'bigint', (column) => column.notNull().defaultTo(0))
      .execute();
  }
  await db.schema.alterTable('podcasts').addColumn('charged_to', 'bigint').execute();
  await addIndex(db, 'podcasts', ['charged_to']);
  await addIndex(db, 'podcasts', ['lacking_bytes']);

  const details = bytesIn('title author description website language guid new_url title_words words artwork_url');
  const episode = sql`250 + ${bytesIn('url former_urls media_type guid title title_words link')}`;
  await sql`update podcasts set cover_bytes = ${sumIn('logos', bytesIn('image'))},
    feed_bytes = case when fetched_at is null then 0 else ${details} end
      + ${sumIn('podcast_episodes', episode)} + ${sumIn('note_packs', bytesIn('packed'))}`.execute(db);
};
