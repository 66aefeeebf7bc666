import type { Insertable } from 'kysely';
import type { ActionTable } from '../../../db/tables/sync.ts';
import { nextIds } from '../../storage/ids.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Resolved } from '../identity/episodes.ts';
import { type Episode, insertNames, savePositions, UNSAVED } from '../identity/names.ts';
import { contend } from './position.ts';

export type NewRow = Omit<ActionTable, 'id'>;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- a query's type is longer than the query
const insertOnce = (db: Db, rows: Insertable<ActionTable>[]) =>
  db
    .insertInto('actions')
    .values(rows)
    .onConflict((clash) => clash.columns(['episode_id', 'fingerprint']).doNothing())
    .returning(['id', 'episode_id', 'kind', 'at', 'position', 'total']);

// A prepared query keeps the columns of its first call.
const [insertWithIds, insertWithoutIds] = [preparedForList(insertOnce), preparedForList(insertOnce)];

/** Gives the rows their ids beforehand, so that each new episode is written once, with its position. Returns those episodes. */
async function addEpisodes(tx: Db, rows: NewRow[], batch: Resolved[]): Promise<Set<Episode>> {
  const ids = await nextIds(tx, 'actions', rows.length);
  const fingerprints = new Map<Episode, number[]>();
  batch.forEach(({ episode }, index) => {
    const row = Object.assign(rows[index]!, { id: ids[index]! });
    const earlier = fingerprints.get(episode) ?? [];
    if (episode.id !== UNSAVED || earlier.includes(row.fingerprint)) return;
    fingerprints.set(episode, [...earlier, row.fingerprint]);
    contend(episode, row);
  });
  await insertNames(tx, [...fingerprints.keys()]);
  batch.forEach(({ name }, index) => (rows[index]!.episode_id = name.id));
  return new Set(fingerprints.keys());
}

/** Inserts the rows that are not there yet, and brings their episodes, in `batch`, up to date. Returns their ids. */
export async function insertActions(tx: Db, rows: NewRow[], batch: Resolved[]): Promise<Set<number>> {
  const added = batch.some(({ name }) => name.id === UNSAVED) ? await addEpisodes(tx, rows, batch) : undefined;
  const inserted = (await (added ? insertWithIds : insertWithoutIds)(tx, rows)).sort((a, b) => a.id - b.id);
  const episodes = new Map(batch.map(({ name, episode }) => [name.id, episode]));
  const changed = new Set<Episode>();
  for (const row of inserted) {
    const episode = episodes.get(row.episode_id)!;
    if (added?.has(episode)) continue;
    contend(episode, row);
    changed.add(episode);
  }
  await savePositions(tx, [...changed]);
  return new Set(inserted.map((row) => row.id));
}
