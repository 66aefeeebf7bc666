import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Notes } from '../formats/feed/notes.ts';
import type { Db } from '../storage/store.ts';

// Notes are most of a feed's size and are read one at a time, so they are kept compressed and apart from the episodes.

export const packNotes = (notes: Notes): Buffer => deflateRawSync(JSON.stringify(notes));

/** Gives each episode these packed notes, or none. */
export async function saveNotes(
  tx: Db,
  podcast_id: number,
  episodes: { key: string; packed?: Buffer }[],
): Promise<void> {
  const keys = episodes.map(({ key }) => key);
  await tx.deleteFrom('episode_notes').where('podcast_id', '=', podcast_id).where('key', 'in', keys).execute();
  const rows = episodes.flatMap(({ key, packed }) => (packed ? { podcast_id, key, packed } : []));
  if (rows.length > 0) await tx.insertInto('episode_notes').values(rows).execute();
}

export async function readNotes(db: Db, episodeId: number): Promise<Notes> {
  const row = await db
    .selectFrom('podcast_episodes as e')
    .innerJoin('episode_notes as n', (join) =>
      join.onRef('n.podcast_id', '=', 'e.podcast_id').onRef('n.key', '=', 'e.key'),
    )
    .select('n.packed')
    .where('e.id', '=', episodeId)
    .executeTakeFirst();
  return row ? (JSON.parse(inflateRawSync(row.packed).toString()) as Notes) : {};
}
