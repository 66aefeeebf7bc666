import type { Context } from '../context.ts';
import { conflict } from '../errors.ts';
import { inBatches } from '../storage/batches.ts';
import type { Db } from '../storage/store.ts';
import type { StorableAction } from '../sync/actions/input.ts';
import { contend, isUndone, totalOf, UNKNOWN_TOTAL } from '../sync/actions/position.ts';
import { claimPositions } from '../sync/actions/uploads.ts';
import { storeActions } from '../sync/actions/writes.ts';
import { type AccountWrite, writeAccount } from '../sync/delivery/clock.ts';
import { NOBODY, serverReader } from '../sync/delivery/readers.ts';
import { GUID, isNameOf, LEAD_ID, namesById, NO_POSITION } from '../sync/identity/names.ts';
import type { EpisodeProgress } from './progress.ts';

interface Mark {
  episode: Pick<EpisodeProgress, 'id' | 'url' | 'guid'> & { feed: { url: string } };
  position: number;
  total?: number;
}

/** Stores plays that no app made. Each starts where it ends, so it is not counted as listening. */
async function storeMarks(write: AccountWrite, marks: Mark[]): Promise<void> {
  const known = await namesById(
    write.tx,
    marks.flatMap(({ episode: { id } }) => (id === null ? [] : { id })),
  );
  const latest = new Map<number | null, number>(known.map((row) => [row.id, row.reset_at ?? row.winner_at ?? 0]));
  const plays = marks.map(({ episode: { id, feed, url, guid }, position, total }): StorableAction => {
    // It has to win even over the play of an app whose clock is ahead.
    const at = Math.max(write.now, (latest.get(id) ?? 0) + 1);
    const name = { podcast: feed.url, episode: url, guid: guid ?? undefined };
    return { ...name, kind: 'play', at, started: position, position, total, settled: { at } };
  });
  await storeActions(write, serverReader(write.userId), plays);
}

/** Returns the stamp that `undoMarks` takes. */
async function applyMarks(ctx: Context, userId: number, marks: Mark[]): Promise<number> {
  await claimPositions(ctx, userId, marks.length);
  return writeAccount(ctx, userId, (write) => storeMarks(write, marks).then(() => write.stamp), marks.length);
}

export const setPosition = (
  ctx: Context,
  userId: number,
  episode: EpisodeProgress,
  position: number,
): Promise<number> => applyMarks(ctx, userId, [{ episode, position, total: episode.length ?? undefined }]);

/** An unknown length is sent as some apps send it, since several apps get no play that lacks a total. */
export function markPlayed(
  ctx: Context,
  userId: number,
  episodes: EpisodeProgress[],
  played: boolean,
): Promise<number> {
  const marks = episodes.map((episode) => {
    const total = episode.length ?? UNKNOWN_TOTAL;
    return { episode, position: played ? total : 0, total };
  });
  return applyMarks(ctx, userId, marks);
}

/** For each episode, the mark that puts it where it stood before its winner. */
async function marksBefore(tx: Db, marked: (Mark['episode'] & { id: number; winnerId: number })[]): Promise<Mark[]> {
  const actions = await tx
    .selectFrom('episodes as e')
    .innerJoin('actions as a', 'a.episode_id', 'e.id')
    .select([LEAD_ID.as('leadId'), 'a.id', 'a.kind', 'a.at', 'a.position', 'a.total'])
    .where(isNameOf(marked.map(({ id }) => id)))
    .orderBy('a.id')
    .execute();
  const byEpisode = Map.groupBy(actions, ({ leadId }) => leadId);
  return marked.map((episode) => {
    const all = byEpisode.get(episode.id)!;
    const before: Parameters<typeof contend>[0] = { ...NO_POSITION };
    for (const action of all) if (action.id !== episode.winnerId) contend(before, action);
    const winner = all.find(({ id }) => id === before.winner_id);
    const play = winner && { ...winner, knownTotal: before.total, resetAt: before.reset_at };
    return play && !isUndone(play)
      ? { episode, position: play.position!, total: totalOf(play) ?? undefined }
      : { episode, position: 0, total: all.find(({ id }) => id === episode.winnerId)!.total ?? undefined };
  });
}

/** Takes back the marks of one write, with new plays. An episode that has been played since is left alone. */
export async function undoMarks(ctx: Context, userId: number, stamp: number): Promise<number> {
  const made = ctx.store.db.selectFrom('actions').select('id').where('user_id', '=', userId).where('stamp', '=', stamp);
  await claimPositions(ctx, userId, (await made.execute()).length);
  return writeAccount(ctx, userId, async (write) => {
    const marked = await write.tx
      .selectFrom('actions as a')
      .innerJoin('episodes as e', 'e.id', 'a.episode_id')
      .innerJoin('episodes as lead', (join) => join.on('lead.id', '=', LEAD_ID).onRef('lead.winner_id', '=', 'a.id'))
      .innerJoin('feeds as f', 'f.id', 'e.feed_id')
      .select(['lead.id', 'a.id as winnerId', 'e.url', GUID.as('guid'), 'f.url as podcast'])
      .where('a.user_id', '=', userId)
      .where('a.stamp', '=', stamp)
      .where('a.writer', '=', NOBODY)
      .execute();
    if (marked.length === 0)
      throw conflict('That has changed since, so it was not undone. History has every earlier position.');
    for await (const batch of inBatches(marked, 250)) {
      const episodes = batch.map(({ podcast, ...episode }) => ({ ...episode, feed: { url: podcast } }));
      await storeMarks(write, await marksBefore(write.tx, episodes));
    }
    return marked.length;
  });
}
