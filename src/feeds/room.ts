import { sql, type Updateable } from 'kysely';
import type { PodcastTable } from '../../db/tables/directory.ts';
import { hasRoom, noRoomIn } from '../accounts/quotas/claims.ts';
import { type Holding, holdings } from '../accounts/quotas/holdings.ts';
import { measure } from '../accounts/quotas/measures.ts';
import type { Context } from '../context.ts';
import { breathe, inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import { NO_VALIDATORS } from './download.ts';

// A podcast counts for every account that has it, and grows while any of them has room. It goes on counting for the one
// whose room it took until it is deleted or another can take it over, so dropping a podcast never frees what stays on disk.

const PAGE = 500;

/** How the failure of a podcast that waits for room begins. */
export const NO_ROOM = 'There is no room to store more of this podcast';

/** Is given the account whose room is taken, if any is. It says whether it stored anything. */
type Growth = (tx: Db, charge: Pick<Updateable<PodcastTable>, 'charged_to'>) => Promise<boolean>;

/** Runs `grow` under the lock of the first of the accounts that has the room. Undefined if none has. */
async function chargeAny(
  { store }: Context,
  userIds: number[],
  bytes: number,
  grow: Growth,
): Promise<boolean | undefined> {
  for (const userId of new Set(userIds)) {
    const outcome = await store.write(
      async (tx) => {
        const account = tx.selectFrom('users').select('id').where('id', '=', userId);
        const exists = await (store.dialect === 'postgres' ? account.forNoKeyUpdate() : account).executeTakeFirst();
        const fits = exists && (await hasRoom({ tx, userId }, 'podcasts', bytes));
        return fits ? grow(tx, { charged_to: userId }) : undefined;
      },
      { userId },
    );
    if (outcome !== undefined) return outcome;
  }
  return undefined;
}

/** Runs `grow` as a transaction if the podcast may grow by this many bytes. Undefined if it may not. */
export async function withRoom(ctx: Context, id: number, bytes: number, grow: Growth): Promise<boolean | undefined> {
  const { db } = ctx.store;
  if (bytes <= 0) return ctx.store.write((tx) => grow(tx, {}));
  const podcast = await db
    .selectFrom('podcasts as p')
    .leftJoin('catalogue as c', 'c.url_hash', 'p.url_hash')
    .select(['p.charged_to', 'c.id as entry'])
    .where('p.id', '=', id)
    .executeTakeFirst();
  if (!podcast) return false;
  if (podcast.entry !== null) return ctx.store.write((tx) => grow(tx, { charged_to: null }));
  const holders = (await holdings(() => sql`p.id = ${id}`).execute(db)).rows.map((row) => row.user_id);
  const usual = holders.filter((userId) => userId === podcast.charged_to);
  return chargeAny(ctx, [...usual, ...holders], bytes, grow);
}

/** The fields of a podcast that waits for this much room. */
export const shortOf = ({ config }: Context, bytes: number): { lacking_bytes: number; failure: string } => ({
  lacking_bytes: bytes,
  failure: `${NO_ROOM}: ${noRoomIn(config.quotas, 'podcasts')}.`,
});

async function resume({ store }: Context, podcasts: { podcast_id: number }[]): Promise<void> {
  for await (const ids of inBatches(
    podcasts.map((row) => row.podcast_id),
    PAGE,
  )) {
    await store.write((tx) =>
      tx
        .updateTable('podcasts')
        .set({ ...NO_VALIDATORS, lacking_bytes: 0, due_at: 0 })
        .set({ logo_due_at: sql`case when artwork_url is not null then 0 end` })
        .where('id', 'in', ids)
        .where('lacking_bytes', '>', 0)
        .where('lease', 'is', null)
        .execute(),
    );
  }
}

/** Has the podcasts that found no room read afresh, as many as now fit. */
export async function resumeWhatFits(ctx: Context): Promise<void> {
  const { db } = ctx.store;
  const catalogued = db.selectFrom('podcasts as p').innerJoin('catalogue as c', 'c.url_hash', 'p.url_hash');
  await resume(ctx, await catalogued.select('p.id as podcast_id').where('p.lacking_bytes', '>', 0).execute());
  const { rows } = await sql<Holding & { bytes: number }>`
    select distinct held.user_id, held.podcast_id, w.lacking_bytes as bytes
    from (${holdings(() => sql`p.id in (select id from podcasts where lacking_bytes > 0)`)}) held
    join podcasts w on w.id = held.podcast_id where w.lacking_bytes > 0 order by bytes`.execute(db);
  for (const [userId, waiting] of Map.groupBy(rows, (row) => row.user_id)) {
    let room = ctx.config.quotas.podcasts - (await measure(db, userId, 'podcasts'));
    const fitting = waiting.filter(({ bytes }) => (room -= bytes) >= 0);
    await resume(ctx, fitting);
    await breathe();
  }
}

/** Frees accounts of the podcasts that they have dropped, where the catalogue or an account with room has them. */
export async function passOnCharges(ctx: Context, signal?: AbortSignal): Promise<void> {
  const { db } = ctx.store;
  const charged = db
    .selectFrom('podcasts as p')
    .leftJoin('catalogue as c', 'c.url_hash', 'p.url_hash')
    .select(['p.id', 'p.charged_to', 'c.id as entry'])
    .where('p.charged_to', 'is not', null)
    .orderBy('p.id')
    .limit(PAGE);
  const full = new Set<number>();
  for (let after = 0; !signal?.aborted; await breathe()) {
    const page = await charged.where('p.id', '>', after).execute();
    if (page.length === 0) return;
    after = page.at(-1)!.id;
    const { rows } = await holdings(() => sql`p.id in (${sql.join(page.map(({ id }) => id))})`).execute(db);
    const held = Map.groupBy(rows, (row) => row.podcast_id);
    for (const { id, charged_to, entry } of page) {
      const holders = held.get(id)?.map((row) => row.user_id) ?? [];
      if (holders.includes(charged_to!)) continue;
      const pass: Growth = async (tx, charge) => {
        await tx.updateTable('podcasts').set(charge).where('id', '=', id).execute();
        return true;
      };
      const heirs = holders.filter((userId) => !full.has(userId));
      if (entry !== null) await ctx.store.write((tx) => pass(tx, { charged_to: null }));
      // It counts for them already, so any room at all will do.
      else if (!(await chargeAny(ctx, heirs, 1, pass))) for (const userId of heirs) full.add(userId);
    }
  }
}
