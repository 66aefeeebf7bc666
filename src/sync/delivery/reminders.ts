import type { Context } from '../../context.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { inBatches } from '../../storage/batches.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import type { Db } from '../../storage/store.ts';
import { isNameOf, leadIdOf, namesById } from '../identity/names.ts';
import { type AccountWrite, holdAccount } from './clock.ts';
import { isOwn, type Reader } from './readers.ts';
import { resendEpisodes, type Winner } from './resends.ts';

// An app drops the play of an episode that it has not fetched, and says nothing. So the winner goes out a few more
// times, until the install shows that it has the episode by acting on it.

const HOUR = 3_600;
/** After it was first sent. Each waits for the reader's next read, however late that comes. */
const TURNS = [2, 13, 25, 48, 72].map((hours) => hours * HOUR);
/** Of one reply, the latest. An episode that was last played before all these is hardly new. */
const MAX_PLANNED = 200;

export async function planReminders(ctx: Context, { userId, key }: Reader, sent: Winner[]): Promise<void> {
  const now = trustedTime(ctx.now());
  if (sent.length === 0 || now === 0) return;
  const latest = new Map(
    sent
      .sort((a, b) => a.winnerAt - b.winnerAt)
      .slice(-MAX_PLANNED)
      .map((winner) => [winner.episodeId, winner.winnerId]),
  );
  const times = { sent_at: now, due_at: now + TURNS[0]! };
  const plan = async (tx: Db): Promise<void> => {
    await holdAccount(tx, userId);
    await tx
      .insertInto('reminders')
      .values(
        [...latest].map(([episode_id, winner_id]) => ({
          user_id: userId,
          reader: key,
          episode_id,
          winner_id,
          ...times,
        })),
      )
      .onConflict((clash) =>
        clash
          .columns(['user_id', 'reader', 'episode_id'])
          .doUpdateSet((eb) => ({ ...times, winner_id: eb.ref('excluded.winner_id') }))
          .whereRef('reminders.winner_id', '!=', 'excluded.winner_id'),
      )
      .execute();
  };
  await ctx.store.write(plan, { userId }).catch(unlessDiskIsFull);
}

/** Those of the episodes that the reader has acted on, under any of their names. */
async function actedOn(db: Db, reader: Reader, episodeIds: number[]): Promise<Set<number>> {
  if (!reader.isOneInstall) return new Set();
  const rows = await db
    .selectFrom('episodes as e')
    .innerJoin('actions as a', 'a.episode_id', 'e.id')
    .select(['e.id', 'e.same_as', 'a.writer', 'a.device_id'])
    .distinct()
    .where(isNameOf(episodeIds))
    .execute();
  return new Set(rows.filter((row) => isOwn(reader, row)).map(leadIdOf));
}

/** Turns the reminders that are due into resends, and plans their next turn. */
export async function sendReminders(write: AccountWrite, reader: Reader): Promise<void> {
  const { tx, userId, now } = write;
  const due = await tx
    .deleteFrom('reminders')
    .where('user_id', '=', userId)
    .where('reader', '=', reader.key)
    .where('due_at', '<=', now)
    .returningAll()
    .execute();
  for await (const batch of inBatches(due, 250)) {
    const names = await namesById(
      tx,
      batch.map((row) => ({ id: row.episode_id })),
    );
    const fetched = await actedOn(tx, reader, names.map(leadIdOf));
    const open = new Map(names.filter((name) => !fetched.has(leadIdOf(name))).map((name) => [name.id, name]));
    await resendEpisodes(write, reader.key, [...open.values()]);
    const again = batch.flatMap((row) => {
      const turn = TURNS.find((delay) => row.sent_at + delay > now);
      return turn && open.has(row.episode_id) ? { ...row, due_at: row.sent_at + turn } : [];
    });
    if (again.length > 0) await tx.insertInto('reminders').values(again).execute();
  }
}
