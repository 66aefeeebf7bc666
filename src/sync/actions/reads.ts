import type { ActionKind } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import type { Reader } from '../delivery/readers.ts';
import { isEmpty, literalWindow, openWindow, type Window } from '../delivery/windows.ts';
import { findDevice } from '../devices/records.ts';
import { findFeedId } from '../identity/feeds.ts';
import { type ActionFilter, type ActionRow, loadRows, missedActions, scanResent, scanWindow } from './rows.ts';
import { type Choice, Selection } from './selection.ts';
import { UNKNOWN_TOTAL } from './writes.ts';

/** An action as an app gets it. */
export interface Action {
  podcast: string;
  episode: string;
  kind: ActionKind;
  at: number;
  guid?: string;
  device?: string;
  started?: number;
  position?: number;
  total?: number;
}

export interface ActionQuery {
  since: number;
  podcast?: string;
  device?: string;
  aggregated?: boolean;
  /** Only plays with all three numbers. */
  wholePlaysOnly?: boolean;
}

export interface ActionReply {
  cursor: number;
  count: number;
  /** Loaded as they are taken, so that a long history is never in memory whole. */
  batches: AsyncIterable<Action[]>;
}

function isSafeFor({ app }: Reader, query: ActionQuery, row: ActionRow): boolean {
  if (row.kind !== 'play') return !query.wholePlaysOnly && !(row.kind === 'delete' && app.hidesDeleted);
  if (query.wholePlaysOnly || app.needsWholePlays) return row.position !== null && row.knownTotal !== null;
  return row.position !== null || row.winnerId === null;
}

const isOutrankedUnderOtherUrl = (row: ActionRow): boolean =>
  row.severalUrls === 1 && row.kind === 'play' && row.id !== row.winnerId;

/** A play's own total, or the episode's where it has none. */
export function totalOf({
  position,
  total,
  knownTotal,
}: Pick<ActionRow, 'position' | 'total' | 'knownTotal'>): number | null {
  return total === null || (total === UNKNOWN_TOTAL && position! > total) ? knownTotal : total;
}

function toAction(row: ActionRow): Action {
  const { podcast, episode, kind, at, guid, device, position } = row;
  const isReal = position !== null;
  return {
    podcast,
    episode,
    kind,
    at,
    guid: guid === null || guid === episode ? undefined : guid,
    device: device ?? undefined,
    started: isReal ? (row.started ?? position) : undefined,
    position: position ?? undefined,
    total: isReal ? (totalOf(row) ?? undefined) : undefined,
  };
}

async function* load(
  db: Db,
  reader: Reader,
  query: ActionQuery,
  choices: Choice[],
  filter?: ActionFilter,
): AsyncGenerator<Action[]> {
  for await (const batch of inBatches(choices, 1_000)) {
    const missing = batch.filter((choice) => typeof choice === 'number');
    const loaded = new Map((missing.length > 0 ? await loadRows(db, missing, filter) : []).map((row) => [row.id, row]));
    const actions: Action[] = [];
    for (const choice of batch) {
      const row = typeof choice === 'number' ? loaded.get(choice) : choice;
      // A winner that another action brought along has not been checked yet.
      if (!row || !isSafeFor(reader, query, row)) continue;
      if (!(reader.app.ranksPlaysByUrl && isOutrankedUnderOtherUrl(row))) actions.push(toAction(row));
    }
    yield actions;
  }
}

/** The actions in a window that is already open. */
export async function actionsIn(
  db: Db,
  reader: Reader,
  window: Window,
  query: ActionQuery,
  filter?: ActionFilter,
): Promise<ActionReply> {
  const selection = new Selection();
  if (!isEmpty(window)) {
    // A read from the beginning holds every winner already.
    const resent = filter || window.since === 0 ? [] : scanResent(db, reader, window);
    for (const scan of [scanWindow(db, reader, window, filter), resent]) {
      for await (const rows of scan) for (const row of rows) if (isSafeFor(reader, query, row)) selection.add(row);
    }
  }
  const choices = selection.choose(query.aggregated ?? false);
  return { cursor: window.cursor, count: choices.length, batches: load(db, reader, query, choices, filter) };
}

async function filterOf(db: Db, { userId, app }: Reader, query: ActionQuery): Promise<ActionFilter | undefined> {
  const { podcast } = query;
  const name = app.filtersByOwnDevice ? undefined : query.device;
  if (podcast === undefined && name === undefined) return undefined;
  return {
    feedId: podcast === undefined ? undefined : ((await findFeedId(db, userId, podcast)) ?? 0),
    device: name === undefined ? undefined : { name, id: (await findDevice(db, userId, name))?.id },
  };
}

/** A filtered read is answered literally. Any other brings its catch-up, and moves the reader on. */
export async function actionsSince(ctx: Context, reader: Reader, query: ActionQuery): Promise<ActionReply> {
  const { db } = ctx.store;
  const filter = await filterOf(db, reader, query);
  const window = filter
    ? await literalWindow(ctx, reader.userId, query.since)
    : await openWindow(ctx, reader, 'actions', query.since, (from, to) => missedActions(db, reader, from, to));
  return actionsIn(db, reader, window, query, filter);
}
