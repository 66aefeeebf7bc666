import type { Context } from '../../context.ts';
import { WEEK } from '../../formats/time.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { appNamed } from '../apps/index.ts';
import { appReader, onDevice } from '../delivery/readers.ts';
import { MAIN_GROUP } from '../devices/groups.ts';
import type { Device } from '../devices/records.ts';
import { isRefusedSignIn, type Problem } from './problems.ts';
import { type Lockout, readSignIns } from './sign-ins.ts';

/** The likeliest answer to "why is it not syncing?", the gravest first. */
export type Verdict = 'revoked' | 'problem' | 'never' | 'silent' | 'apart' | 'waiting' | 'fine';

export interface Diagnosis extends Device {
  subscriptions: number;
  verdict: Verdict;
  lockout?: Lockout;
  /** Its app was refused a sign-in, and has not got in since. */
  isRefused: boolean;
  linked: boolean;
  /** The other devices that share its list. */
  peers: Device[];
  waitingFeeds: number;
  /** Counted among the next `MAX_WAITING` actions. Null if it is not known to have asked for any. */
  waitingActions: number | null;
  problems: Problem[];
}

export const MAX_WAITING = 1_000;
const SILENT_AFTER = WEEK;
/** A problem this close to the last contact belongs to the same sync. */
const ONE_SYNC = 60;

async function countWaitingFeeds(db: Db, deviceId: number): Promise<number> {
  const { count } = await db
    .selectFrom('subscriptions')
    .select((eb) => eb.fn.countAll<number>().as('count'))
    .where('device_id', '=', deviceId)
    .where('delivery', '=', 'waiting')
    .executeTakeFirstOrThrow();
  return count;
}

async function countWaitingActions(db: Db, { id, user_id, app, owner }: Device): Promise<number | null> {
  // An app that returns no cookie asks for actions under its own name, not its device's.
  const byName = appReader(user_id, appNamed(app ?? ''), null);
  const readers = [onDevice(byName, id).key, ...(app && !owner ? [byName.key] : [])];
  const { cursor } = await db
    .selectFrom('bookmarks')
    .select((eb) => eb.fn.max<number | null>('cursor').as('cursor'))
    .where('user_id', '=', user_id)
    .where('reader', 'in', readers)
    .where('stream', '=', 'actions')
    .executeTakeFirstOrThrow();
  if (cursor === null) return null;
  const unread = await db
    .selectFrom('actions')
    .select(['writer', 'device_id', 'position'])
    .where('user_id', '=', user_id)
    .where('stamp', '>=', cursor)
    .orderBy('stamp', 'desc')
    .limit(MAX_WAITING)
    .execute();
  return unread.filter((row) => row.position !== null && row.device_id !== id && !readers.includes(row.writer)).length;
}

function verdictOf(facts: Omit<Diagnosis, 'verdict'>, now: number): Verdict {
  const [seen, problem] = [facts.last_seen_at, facts.problems.find((logged) => !isRefusedSignIn(logged))];
  if (facts.lockout) return 'revoked';
  if (facts.isRefused || (problem && problem.at >= (seen ?? facts.created_at) - ONE_SYNC)) return 'problem';
  if (seen === null) return 'never';
  if (now - seen > SILENT_AFTER) return 'silent';
  if (!facts.linked) return 'apart';
  return facts.waitingFeeds + (facts.waitingActions ?? 0) > 0 ? 'waiting' : 'fine';
}

/** The state of each device, the logged problems that belong to none of them, and the refusals that still stand. */
export async function diagnoseDevices(
  ctx: Context,
  userId: number,
): Promise<{ devices: Diagnosis[]; strays: Problem[]; refusals: Problem[] }> {
  const { db } = ctx.store;
  const { devices: all, log, refusals } = await readSignIns(ctx, userId);
  // A device that is locked out accounts for its app's refusals, so the app's other devices are not blamed.
  const lockedApps = new Set(all.filter((device) => device.lockout).map((device) => device.app));
  const devices: Diagnosis[] = [];
  for await (const batch of inBatches(all, 10)) {
    for (const device of batch) {
      const { id, app, sync_group } = device;
      const isSuspect = !!device.lockout || !lockedApps.has(app);
      const problems = log.filter((problem) =>
        problem.device_id === null
          ? problem.app === app && (isSuspect || !isRefusedSignIn(problem))
          : problem.device_id === id,
      );
      const facts = {
        ...device,
        linked: sync_group === MAIN_GROUP,
        peers: all.filter((other) => other.id !== id && sync_group !== null && other.sync_group === sync_group),
        waitingFeeds: await countWaitingFeeds(db, id),
        waitingActions: await countWaitingActions(db, device),
        problems,
        isRefused: refusals.some((refusal) => problems.includes(refusal)),
      };
      devices.push({ ...facts, verdict: verdictOf(facts, ctx.now()) });
    }
  }
  const claimed = new Set(devices.flatMap((device) => device.problems));
  return { devices, strays: log.filter((problem) => !claimed.has(problem)), refusals };
}
