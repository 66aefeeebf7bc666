import type { Db } from '../storage/store.ts';
import { type HistoryEntry, type HistoryFilter, type Place, readHistory } from './history.ts';

/** The last action of a run of plays, or an action that stands alone. */
export interface Sitting extends HistoryEntry {
  /** The run's other plays, the newest first. */
  earlier: HistoryEntry[];
}

/** A longer break ends a sitting. */
const LONGEST_BREAK = 30 * 60;
/** How many actions are read for a page. A sitting that reaches beyond them goes on on the next. */
const MAX_ACTIONS = 400;

/** A jump to either end is a mark, and not part of listening. */
const isMark = ({ started, progress }: HistoryEntry): boolean =>
  progress?.state !== 'started' && (started ?? progress?.position) === progress?.position;

function follows(later: HistoryEntry, earlier: HistoryEntry): boolean {
  if (isMark(later) || isMark(earlier)) return false;
  const heard = Math.max(later.progress!.position - earlier.progress!.position, 0);
  return later.at - earlier.at <= heard + LONGEST_BREAK;
}

/** The newest sittings before a place, and where the next page begins. Each action is on one page only. */
export async function readSittings(
  db: Db,
  userId: number,
  limit: number,
  filter?: HistoryFilter,
  before?: Place,
): Promise<{ sittings: Sitting[]; older?: Place }> {
  const entries = await readHistory(db, userId, Math.min(limit * 20, MAX_ACTIONS) + 1, filter, before);
  const sittings: Sitting[] = [];
  const open = new Map<number, Sitting>();
  for (const [index, entry] of entries.entries()) {
    const sitting = entry.progress && open.get(entry.episodeId);
    const joins = sitting?.device === entry.device && follows(sitting.earlier.at(-1) ?? sitting, entry);
    if (index === MAX_ACTIONS || (!joins && sittings.length === limit)) return { sittings, older: entries[index - 1] };
    if (joins) sitting.earlier.push(entry);
    else sittings.push({ ...entry, earlier: [] });
    if (!joins && entry.progress) open.set(entry.episodeId, sittings.at(-1)!);
  }
  return { sittings };
}
