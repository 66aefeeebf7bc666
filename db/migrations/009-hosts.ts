import { sql } from 'kysely';
import { childOf, type Migration, required, tableWithKey } from '../schema.ts';

export const hosts: Migration = async (db, dialect) => {
  await tableWithKey(db, dialect, 'host_waits', ['host'])
    .addColumn('host', 'text', required)
    .addColumn('asked_at', 'bigint', required)
    .addColumn('until_at', 'bigint', required)
    .execute();

  await tableWithKey(db, dialect, 'feed_logins', ['feed_id'])
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('podcast_hash', 'text', required)
    .addColumn('name', 'text', required)
    .addColumn('password', 'text', required)
    .addUniqueConstraint('feed_logins_podcast', ['podcast_hash'])
    .execute();

  const podcasts = db.schema.alterTable('podcasts');
  await podcasts.addColumn('refusal', 'integer').execute();
  await podcasts.addColumn('spare_artwork_url', 'text').execute();
  await podcasts.addColumn('body_digest', 'text').execute();
  await podcasts.addColumn('next_page', 'text').execute();
  await podcasts.addColumn('pages_read', 'integer', (column) => column.notNull().defaultTo(0)).execute();
  await db.schema
    .alterTable('podcast_episodes')
    .addColumn('backlog', 'integer', (column) => column.notNull().defaultTo(0))
    .execute();

  await sql`update podcasts set refusal = cast(substr(failure, 19, 3) as integer)
    where substr(failure, 1, 21) in ('The host answered 401', 'The host answered 402', 'The host answered 403')`.execute(
    db,
  );
};
