import type { ActionKind } from '../../../db/tables/sync.ts';
import type { Context } from '../../context.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { isOwn, type Reader } from '../delivery/readers.ts';
import { LatestSent, planReminders, type Sent } from '../delivery/reminders.ts';
import { resentWinners } from '../delivery/resends.ts';
import { isEmpty, literalWindow, openWindow, type Window } from '../delivery/windows.ts';
import { findDevice } from '../devices/records.ts';
import { findTwins } from '../identity/feeds.ts';
import { withoutSharedGuids } from './counted-guids.ts';
import { inReadersTerms } from './naming.ts';
import { contends } from './ordering.ts';
import { isUndone, totalOf } from './position.ts';
import { type ActionFilter, type ActionRow, loadRows, missedActions, scanWindow } from './rows.ts';
import { type Choice, Selection } from './selection.ts';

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

/** One read, as far as it decides what becomes of a row. */
interface Read {
  reader: Reader;
  query: ActionQuery;
  filter?: ActionFilter;
  /** The episodes whose winners go out even if they are the reader's own. Without it, all do. */
  owed?: Set<number>;
}

function isSafe({ reader: { app }, query }: Read, row: ActionRow): boolean {
  if (row.kind !== 'play') return !query.wholePlaysOnly && !(row.kind === 'delete' && app.hidesDeleted);
  if (query.wholePlaysOnly || app.needsWholePlays) return row.position !== null && row.knownTotal !== null;
  return row.position !== null || row.winnerId === null;
}

const isEcho = ({ reader, owed }: Read, row: ActionRow): boolean =>
  row.kind === 'play' && !!owed && !owed.has(row.episodeId) && isOwn(reader, row);

/** A winner as an app that applies plays has to see it. */
function asApplied(reader: Reader, row: ActionRow): ActionRow {
  // With a later time than its own clock gave it, it would beat what the app has queued since.
  const at = isOwn(reader, row) ? Math.min(row.sent_at ?? row.at, row.at) : row.at;
  // Just after the finish, since a position that the app has yet to upload would have made the `new` count for nothing.
  if (isUndone(row)) return { ...row, at: at + 1, started: 0, position: 0, total: totalOf(row), device: null };
  return at === row.at ? row : { ...row, at };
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

async function* load(db: Db, read: Read, choices: Choice[]): AsyncGenerator<Action[]> {
  const { reader, filter } = read;
  for await (const batch of inBatches(choices, 1_000)) {
    const missing = batch.filter((choice) => typeof choice === 'number');
    const loaded = new Map((missing.length > 0 ? await loadRows(db, missing, filter) : []).map((row) => [row.id, row]));
    const rows = batch
      .map((choice) => (typeof choice === 'number' ? loaded.get(choice) : choice))
      // A winner that another action brought along has not been checked yet.
      .filter((row) => row !== undefined && isSafe(read, row) && !isEcho(read, row)) as ActionRow[];
    let named = await inReadersTerms(db, reader, rows, filter?.feed);
    if (reader.app.matchesGuidAnywhere) named = await withoutSharedGuids(db, reader.userId, named);
    yield named.map((row) => toAction(reader.app.appliesPlays ? asApplied(reader, row) : row));
  }
}

/** For an app that applies plays, a `new` counts only if it has undone a finish. That then goes out as a play. */
async function selectReset(db: Db, read: Read, row: ActionRow, selection: Selection): Promise<void> {
  const [winner] = row.at === row.resetAt ? await loadRows(db, [row.winnerId!]) : [];
  if (!winner || !isUndone(winner)) return;
  if (isSafe(read, row)) selection.add(row);
  if (isOwn(read.reader, row) && read.owed) return;
  selection.addWinner(winner.id, winner.at, winner);
  read.owed?.add(row.episodeId);
}

/** Puts a window's actions into a selection: all of them, or of its plays only each episode's winner. */
async function select(db: Db, read: Read, window: Window, selection: Selection): Promise<LatestSent> {
  const { reader, filter } = read;
  const news = new LatestSent();
  const positionless = new Map<number, ActionRow>();
  for await (const rows of scanWindow(db, reader, window, filter)) {
    for (const row of rows) {
      const { id, kind, episodeId, winnerId, winnerAt } = row;
      if (reader.app.appliesPlays && winnerId !== null && contends(row)) {
        if (kind === 'new') await selectReset(db, read, row, selection);
        else selection.addWinner(winnerId, winnerAt!, id === winnerId ? row : undefined);
        if (id === winnerId && !isOwn(reader, row)) news.add({ episodeId, winnerId, winnerAt: winnerAt! });
      } else if (isSafe(read, row)) {
        if (reader.app.appliesPlays && kind === 'play') positionless.set(episodeId, row);
        else selection.add(row);
      }
    }
  }
  for (const row of positionless.values()) selection.add(row);
  return news;
}

/** The actions in a window that is already open, and those of its winners that are new to the reader. */
async function collect(db: Db, read: Read, window: Window): Promise<{ reply: ActionReply; news: Sent[] }> {
  const selection = new Selection();
  const news = await select(db, read, window, selection);
  // A read from the beginning holds every winner already.
  if (!read.filter && window.since > 0) {
    for await (const { winners, isWholeShow } of resentWinners(db, read.reader, window)) {
      for (const winner of winners) {
        selection.addWinner(winner.winnerId, winner.winnerAt);
        read.owed?.add(winner.episodeId);
        if (isWholeShow) news.add({ ...winner, gainedAt: window.cursor });
      }
    }
  }
  const choices = selection.choose(read.query.aggregated ?? false);
  return {
    reply: { cursor: window.cursor, count: choices.length, batches: load(db, read, choices) },
    news: news.list(),
  };
}

function readOf(reader: Reader, query: ActionQuery, filter?: ActionFilter): Read {
  const spareEchoes = reader.app.appliesPlays && reader.isOneInstall && query.since > 0 && !filter;
  return { reader, query, filter, owed: spareEchoes ? new Set() : undefined };
}

export async function actionsIn(db: Db, reader: Reader, window: Window, query: ActionQuery): Promise<ActionReply> {
  return (await collect(db, readOf(reader, query), window)).reply;
}

async function askedFeed(db: Db, userId: number, url: string): Promise<ActionFilter['feed']> {
  const twins = (await findTwins(db, userId, [url])).get(url)!;
  return twins.find((twin) => twin.url === url) ?? twins[0] ?? { id: 0, url };
}

async function filterOf(db: Db, { userId, app }: Reader, query: ActionQuery): Promise<ActionFilter | undefined> {
  const { podcast } = query;
  const name = app.filtersByOwnDevice ? undefined : query.device;
  if (podcast === undefined && name === undefined) return undefined;
  return {
    feed: podcast === undefined ? undefined : await askedFeed(db, userId, podcast),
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
  if (isEmpty(window)) return { cursor: window.cursor, count: 0, batches: load(db, { reader, query }, []) };
  const { reply, news } = await collect(db, readOf(reader, query, filter), window);
  if (news.length > 0 && reader.app.dropsUnfetched && !filter) await planReminders(ctx, reader, news);
  return reply;
}
