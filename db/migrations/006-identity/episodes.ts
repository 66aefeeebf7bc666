import { sql } from 'kysely';
import { mediaKey, ownKey } from '../../../src/formats/identity-keys.ts';
import { groupNames, type LinkedName } from '../../../src/formats/linked-names.ts';
import { type AnyDb, batchesOf, rowsOf, scan, setColumns } from './rows.ts';

/** An episode's other media URLs stood on its actions. Each becomes a name of its own. */
export async function splitNames(db: AnyDb): Promise<void> {
  await sql`insert into episodes (user_id, feed_id, url, guid, several_urls, same_as)
    select e.user_id, e.feed_id, a.url, e.guid, 0, e.id from actions a join episodes e on e.id = a.episode_id
    where a.url != e.url group by e.id, a.url order by min(a.id)`.execute(db);
  await sql`update actions set episode_id = name.id from episodes name
    where name.same_as = actions.episode_id and name.url = actions.url`.execute(db);

  const names = scan<{ id: number; url: string; guid: string | null; first_url: string }>(
    db,
    (afterId) => sql`select e.id, e.url, e.guid, lead.url as first_url from episodes e
      join episodes lead on lead.id = coalesce(e.same_as, e.id) where e.id > ${afterId} order by e.id`,
  );
  for await (const page of names) {
    const rows = page.map(({ id, url, guid, first_url }) => [id, mediaKey(url), ownKey({ guid, url: first_url })]);
    await setColumns(db, 'episodes', { url_key: 'text', key: 'text' }, rows);
  }
}

export async function linkNames(db: AnyDb, userIds: number[]): Promise<void> {
  for (const userId of userIds) {
    const names = await rowsOf(
      db,
      sql<LinkedName>`select id, "showId", url, guid, key from (
        select e.id, coalesce(f.show_id, f.id) as "showId", e.url, e.guid, e.key,
          count(*) over (partition by coalesce(f.show_id, f.id), e.key) + count(*) over (partition by e.url_key) as alike
        from episodes e join feeds f on f.id = e.feed_id where e.user_id = ${userId}
      ) as counted where alike > 2`,
    );
    const groups = groupNames(names).filter((group) => group.length > 1);
    await setColumns(
      db,
      'episodes',
      { same_as: 'bigint' },
      groups.flatMap((group) => group.map(({ id }) => [id, group[0]!.id])),
    );
  }
}

/** For episodes with several names, with a play of 0/0/0, which has no position, or with a `new`. */
export async function recountWinners(db: AnyDb): Promise<void> {
  const isBlank = sql`(position = 0 and started = 0 and total is null)`;
  const affected = await rowsOf(
    db,
    sql<{ id: number }>`select id from episodes where same_as = id union
      select coalesce(same_as, id) from episodes where id in (select episode_id from actions where kind = 'new' or ${isBlank})`,
  );
  await sql`update actions set started = null, position = null where ${isBlank}`.execute(db);
  await sql`update episodes set total = null, winner_id = null, winner_at = null where same_as != id`.execute(db);

  const actions = sql`from episodes name join actions a on a.episode_id = name.id
    where (name.id = episodes.id or name.same_as = episodes.id)`;
  const latest = sql`order by a.at desc, a.id desc limit 1`;
  for (const batch of batchesOf(affected.map((row) => row.id))) {
    await sql`update episodes set
      total = (select a.total ${actions} and a.total is not null order by a.total = 1, a.id desc limit 1),
      (winner_id, winner_at) = (select a.id, a.at ${actions} and a.position is not null ${latest}),
      (reset_id, reset_at) = (select a.id, a.at ${actions} and a.kind = 'new' ${latest})
      where id in (${sql.join(batch)})`.execute(db);
  }
  await sql`update episodes set reset_id = null, reset_at = null where (reset_at, reset_id) < (winner_at, winner_id)`.execute(
    db,
  );
}
