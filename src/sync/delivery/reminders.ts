import { sql } from 'kysely';
import type { Context } from '../../context.ts';
import { HOUR } from '../../formats/time.ts';
import { trustedTime } from '../../runtime/wall-clock.ts';
import { inBatches } from '../../storage/batches.ts';
import { unlessDiskIsFull } from '../../storage/faults.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import { isNameOf, leadIdOf, namesById } from '../identity/names.ts';
import { type AccountWrite, holdAccount } from './clock.ts';
import { isOwn, type Reader } from './readers.ts';
import { resendEpisodes, type Winner } from './resends.ts';

// An app drops the play of an episode that it has not fetched, and says nothing. So the winner goes out a few more
// times, until the install shows that it has the episode by acting on it.

/** After it was first sent. Each waits for the reader's next read, however late that comes. */
const TURNS = [2, 13, 25, 48, 72].map((hours) => hours * HOUR);
/** Of one reply, the latest. An episode that was last played before all these is hardly new. */
const MAX_PLANNED = 200;
/** Few enough for the statement to be kept. */
const AT_ONCE = 50;

/** A winner in a reply. For a feed that the reader has just gained, `gainedAt` is that reply's cursor. */
export type Sent = Winner & { gainedAt?: number };

interface Plan {
  userId: number;
  reader: string;
  now: number;
  dueAt: number;
}

const saveReminders = preparedForList(
  (db, items: { episodeId: number; winnerId: number; proofFrom: number }[], { userId, reader, now, dueAt }: Plan) =>
    db
      .insertInto('reminders')
      .values(
        items.map(({ episodeId, winnerId, proofFrom }) => ({
          ...{ user_id: userId, reader, episode_id: episodeId, winner_id: winnerId },
          ...{ proof_from: proofFrom, sent_at: now, due_at: dueAt },
        })),
      )
      .onConflict((clash) =>
        clash
          .columns(['user_id', 'reader', 'episode_id'])
          .doUpdateSet({
            sent_at: now,
            due_at: dueAt,
            winner_id: sql`excluded.winner_id`,
            proof_from: sql`coalesce(nullif(excluded.proof_from, 0), reminders.proof_from)`,
          })
          .where(sql<boolean>`reminders.winner_id != excluded.winner_id or reminders.proof_from < excluded.proof_from`),
      ),
);

/** Gathers the latest winners of a reply, which may have hundreds of thousands. */
export class LatestSent {
  #sent: Sent[] = [];

  add(winner: Sent): void {
    if (this.#sent.push(winner) >= 10 * MAX_PLANNED) this.#sent = this.list();
  }

  list(): Sent[] {
    return this.#sent.sort((a, b) => a.winnerAt - b.winnerAt).slice(-MAX_PLANNED);
  }
}

export async function planReminders(ctx: Context, { userId, key, app }: Reader, sent: Sent[]): Promise<void> {
  const now = trustedTime(ctx.now());
  if (now === 0) return;
  const latest = new Map(sent.map((winner) => [winner.episodeId, winner]));
  const items = [...latest.values()].map(({ episodeId, winnerId, gainedAt = 0 }) => ({
    episodeId,
    winnerId,
    proofFrom: app.dropsUnfetched === 'feeds' ? gainedAt : 0,
  }));
  const shared: Plan = { userId, reader: key, now, dueAt: now + TURNS[0]! };
  const plan = async (tx: Db): Promise<void> => {
    await holdAccount(tx, userId);
    for await (const batch of inBatches(items, AT_ONCE)) await saveReminders(tx, batch, shared);
  };
  await ctx.store.write(plan, { userId }).catch(unlessDiskIsFull);
}

/** The stamp of the reader's last action on each of the episodes, under any of its names. */
async function lastActions(db: Db, reader: Reader, episodeIds: number[]): Promise<Map<number, number>> {
  if (!reader.isOneInstall) return new Map();
  const rows = await db
    .selectFrom('episodes as e')
    .innerJoin('actions as a', 'a.episode_id', 'e.id')
    .select(['e.id', 'e.same_as', 'a.writer', 'a.device_id', 'a.stamp'])
    .where(isNameOf(episodeIds))
    .orderBy('a.stamp')
    .execute();
  return new Map(rows.filter((row) => isOwn(reader, row)).map((row) => [leadIdOf(row), row.stamp]));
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
    const names = new Map(
      (
        await namesById(
          tx,
          batch.map((row) => ({ id: row.episode_id })),
        )
      ).map((name) => [name.id, name]),
    );
    const acted = await lastActions(tx, reader, [...names.values()].map(leadIdOf));
    const open = batch.filter((row) => (acted.get(leadIdOf(names.get(row.episode_id)!)) ?? -1) < row.proof_from);
    await resendEpisodes(
      write,
      reader.key,
      open.map((row) => names.get(row.episode_id)!),
    );
    const again = open.flatMap((row) => {
      const turn = TURNS.find((delay) => row.sent_at + delay > now);
      return turn ? { ...row, due_at: row.sent_at + turn } : [];
    });
    if (again.length > 0) await tx.insertInto('reminders').values(again).execute();
  }
}
