import { type Expression, type Selectable, sql, type SqlBool } from 'kysely';
import type { EpisodeTable } from '../../../db/tables/sync.ts';
import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { Shows } from './shows.ts';

/** One name of an episode. The name that leads also holds the episode's position, and so stands for the episode. */
export type Episode = Selectable<EpisodeTable>;

/** The id of a name that is not stored yet. */
export const UNSAVED = 0;

export const leadIdOf = ({ id, same_as }: Pick<Episode, 'id' | 'same_as'>): number => same_as ?? id;

/** For queries that join `episodes as e` to `episodes as lead`. A name without a guid goes by the episode's. */
export const LEAD_ID = sql<number>`coalesce(e.same_as, e.id)`;
export const GUID = sql<string | null>`coalesce(e.guid, lead.guid)`;

/** Whether a row of `episodes as e` is a name of one of these episodes. */
export const isNameOf = (leadIds: number[]): Expression<SqlBool> =>
  sql`(e.id in (${sql.join(leadIds)}) or e.same_as in (${sql.join(leadIds)}))`;

/** Runs a query over a list of any length, as lists of a few lengths, which are compiled once. */
function overList<Item extends object, Args extends [object?]>(
  query: (db: Db, items: Item[], ...args: Args) => Promise<Episode[]>,
): typeof query {
  return async (db, items, ...args) => {
    const rows: Episode[][] = [];
    for await (const batch of inBatches(items, 250)) rows.push(await query(db, batch, ...args));
    return rows.flat();
  };
}

export const namesById = overList(
  preparedForList((db, items: { id: number }[]) =>
    db
      .selectFrom('episodes')
      .selectAll()
      .where(
        'id',
        'in',
        items.map((item) => item.id),
      ),
  ),
);

export const namesByLead = overList(
  preparedForList((db, items: { id: number }[]) =>
    db
      .selectFrom('episodes')
      .selectAll()
      .where(
        'same_as',
        'in',
        items.map((item) => item.id),
      ),
  ),
);

/** In any of the account's feeds. Given a list with `in`, PostgreSQL may read all the account's names instead. */
export const namesByUrl = overList(
  preparedForList((db, items: { key: string }[], { userId }: { userId: number }) =>
    db
      .selectFrom('episodes')
      .selectAll()
      .where((eb) => eb.or(items.map(({ key }) => eb.and({ user_id: userId, url_key: key })))),
  ),
);

const selectByKeys = overList(
  preparedForList((db, items: { feed_id: number; key: string }[]) =>
    db
      .selectFrom('episodes')
      .selectAll()
      .where((eb) => eb.or(items.map((item) => eb.and(item)))),
  ),
);

/** The names with the keys of these, under any spelling of their shows. */
export function namesByKey(db: Db, shows: Shows, names: Pick<Episode, 'feed_id' | 'key'>[]): Promise<Episode[]> {
  const pairs = names.flatMap(({ feed_id, key }) => shows.of(feed_id).map(({ id }) => ({ feed_id: id, key })));
  return selectByKeys(db, [...new Map(pairs.map((pair) => [`${pair.feed_id} ${pair.key}`, pair])).values()]);
}

const insertRows = preparedForList((db, names: Episode[]) =>
  db
    .insertInto('episodes')
    .values(names.map((name) => ({ ...name, id: undefined })))
    .returning('id'),
);

/** Stores at most 250 new names, and gives each its id. */
export async function insertNames(tx: Db, names: Episode[]): Promise<void> {
  // Ids are handed out in the order of the values, but may be returned in any.
  (await insertRows(tx, names)).sort((a, b) => a.id - b.id).forEach(({ id }, index) => (names[index]!.id = id));
}

/** One statement for all of them. Each is there already. */
function saver(columns: (keyof Episode)[]): (db: Db, names: Episode[]) => Promise<void> {
  const sent = ['id', 'user_id', 'feed_id', 'url', ...columns] as const;
  const rowOf = (name: Episode): Episode => Object.fromEntries(sent.map((column) => [column, name[column]])) as Episode;
  const save = preparedForList((db, names: Episode[]) =>
    db
      .insertInto('episodes')
      .values(names.map(rowOf))
      .onConflict((clash) =>
        clash
          .column('id')
          .doUpdateSet((eb) => Object.fromEntries(columns.map((column) => [column, eb.ref(`excluded.${column}`)]))),
      ),
  );
  return async (db, names) => {
    for await (const batch of inBatches(names, 250)) await save(db, batch);
  };
}

const POSITION = ['total', 'winner_id', 'winner_at', 'reset_id', 'reset_at'] as const;
export const NO_POSITION = { total: null, winner_id: null, winner_at: null, reset_id: null, reset_at: null };

export const savePositions = saver([...POSITION]);
export const saveLinks = saver(['same_as', ...POSITION]);
export const saveIdentities = saver(['guid', 'key']);
