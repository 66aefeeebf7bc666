import { sql } from 'kysely';
import { packTexts } from '../../src/formats/feed/note-packs.ts';
import { addIndex, childOf, type Migration, required, tableWithId } from '../schema.ts';
import { type AnyDb, rowsOf, scan, setColumns } from './006-identity/rows.ts';

async function packDescriptions(db: AnyDb): Promise<void> {
  const described = scan<{ id: number; podcast_id: number; key: string; description: string }>(
    db,
    (afterId) => sql`select id, podcast_id, key, description from podcast_episodes
      where id > ${afterId} and description is not null order by id`,
  );
  for await (const page of described) {
    const places: number[][] = [];
    for (const [podcastId, rows] of Map.groupBy(page, (row) => row.podcast_id)) {
      const ids = new Map(rows.map(({ key, id }) => [key, id]));
      const texts = rows.map(({ key, description }) => ({ key, json: JSON.stringify({ description }) }));
      for (const { keys, packed } of packTexts(texts)) {
        const insert = sql<{
          id: number;
        }>`insert into note_packs (podcast_id, packed) values (${podcastId}, ${packed}) returning id`;
        const [pack] = await rowsOf(db, insert);
        places.push(...keys.map((key) => [ids.get(key)!, pack!.id]));
      }
    }
    await setColumns(db, 'podcast_episodes', { pack_id: 'bigint' }, places);
  }
}

export const notes: Migration = async (db, dialect) => {
  await tableWithId(db, dialect, 'note_packs')
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('packed', dialect === 'sqlite' ? 'blob' : 'bytea', required)
    .execute();
  await addIndex(db, 'note_packs', ['podcast_id']);
  await db.schema.alterTable('podcast_episodes').addColumn('pack_id', 'bigint').execute();
  await packDescriptions(db);
  await db.schema.alterTable('podcast_episodes').dropColumn('description').execute();
  // "Not modified" would leave a feed's episodes without their notes.
  await sql`update podcasts set etag = null, last_modified = null`.execute(db);
};
