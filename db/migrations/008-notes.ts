import { sql } from 'kysely';
import { type Migration, required } from '../schema.ts';

export const notes: Migration = async (db, dialect) => {
  await db.schema
    .createTable('episode_notes')
    .addColumn('podcast_id', 'bigint', required)
    .addColumn('key', 'text', required)
    .addColumn('packed', dialect === 'sqlite' ? 'blob' : 'bytea', required)
    .addPrimaryKeyConstraint('episode_notes_key', ['podcast_id', 'key'])
    .addForeignKeyConstraint(
      'episode_notes_episode',
      ['podcast_id', 'key'],
      'podcast_episodes',
      ['podcast_id', 'key'],
      (constraint) => constraint.onDelete('cascade'),
    )
    .execute();
  // "Not modified" would leave a feed's episodes without their notes.
  await sql`update podcasts set etag = null, last_modified = null`.execute(db);
};
