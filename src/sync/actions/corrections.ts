import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { isOwn, type Reader } from '../delivery/readers.ts';
import { type LastRead, resendEpisodes } from '../delivery/resends.ts';
import type { Resolved } from '../identity/episodes.ts';
import { type Episode, namesByLead } from '../identity/names.ts';
import type { Shows } from '../identity/shows.ts';
import type { Standings } from '../subscriptions/in-use.ts';
import type { NewAction } from './input.ts';
import { isFinish } from './position.ts';
import type { StoredRival } from './rivals.ts';

/** Part of an upload, once it is stored. */
export interface Upload {
  batch: (Resolved & { action: NewAction })[];
  /** As they were before it, for the episodes where it was not simply the latest. */
  rivals: Map<number, StoredRival[]>;
  /** The actions that were new. */
  inserted: Set<number>;
  shows: Shows;
  standings: Standings;
  lastRead?: LastRead;
}

/** Whether the app, having had this action queued, may now hold something else than the episode's winner. */
function mayBeAstray(reader: Reader, upload: Upload, { action, name, episode }: Upload['batch'][number]): boolean {
  const { comparesWithQueue } = reader.app;
  const rivals = upload.rivals.get(episode.id) ?? [];
  const isPlay = action.position !== undefined;
  const standing = rivals.find(
    (rival) => [episode.winner_id, episode.reset_id].includes(rival.id) && !isOwn(reader, rival),
  );
  if (standing) {
    const hasUndone = upload.inserted.has(episode.reset_id!) && isFinish({ ...standing, knownTotal: episode.total });
    // Its own has lost. Or it has queued something that made it ignore the winner, or has only now fetched the episode.
    return !hasUndone && (isPlay || !!comparesWithQueue);
  }
  if (!comparesWithQueue || episode.winner_id === null) return false;

  const spellings = upload.shows.of(name.feed_id).map(({ id }) => id);
  const isRegained = spellings.some((id) => upload.lastRead?.feedIds.has(id));
  // Its own winner, sent again, can be ignored in the same way.
  if (!isPlay) return isRegained || !!upload.lastRead?.episodeIds.has(episode.id);
  if (!upload.inserted.has(episode.winner_id)) return false;
  // Its own has won, but it may have lost the position with the feed since it queued the play.
  if (isRegained || upload.standings.get(name.feed_id) === 'other') return true;
  // Or it may just have applied a play that seemed newer, or was not under the same URLs.
  const isElsewhere = name.same_as !== null && upload.standings.get(name.feed_id) === 'unknown';
  const mayHaveOutranked = (rival: StoredRival): boolean => action.at! <= rival.at || isElsewhere;
  return rivals.some(
    (rival) =>
      (!isOwn(reader, rival) && mayHaveOutranked(rival)) ||
      rival.url !== name.url ||
      !spellings.includes(rival.feed_id),
  );
}

/** The episodes that the upload has played, and that have another media URL too. */
async function playedUnderOneUrl(db: Db, { batch, inserted }: Upload): Promise<Episode[]> {
  const played = batch.filter(({ name, episode }) => name.same_as !== null && inserted.has(episode.winner_id!));
  const names = Map.groupBy(
    await namesByLead(
      db,
      played.map(({ episode: { id } }) => ({ id })),
    ),
    (name) => name.same_as,
  );
  return played
    .filter(({ name, episode }) => names.get(episode.id)!.some(({ url }) => url !== name.url))
    .map(({ episode }) => episode);
}

/** Owes an app the winners that its upload shows it may lack. Repeats count: an upload whose reply was lost stays queued. */
export async function correctUploader(write: AccountWrite, reader: Reader, upload: Upload): Promise<void> {
  if (!reader.app.appliesPlays) return;
  const astray = upload.batch.filter((item) => mayBeAstray(reader, upload, item)).map(({ episode }) => episode);
  if (reader.app.keepsUnmatchedPlays) astray.push(...(await playedUnderOneUrl(write.tx, upload)));
  await resendEpisodes(write, reader.key, astray);
}
