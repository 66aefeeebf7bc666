import { listAppPasswords } from '../../accounts/app-passwords.ts';
import type { Context } from '../../context.ts';
import { type Device, listDevices } from '../devices/records.ts';
import { isRefusedSignIn, listProblems, type Problem } from './problems.ts';

/** Why a device can no longer get in: its app password is revoked, or the account's password has changed. */
export type Lockout = 'revoked' | 'changed';

export interface SignIns {
  devices: (Device & { subscriptions: number; lockout?: Lockout })[];
  /** Every logged problem, the newest first. */
  log: Problem[];
  /** The refused sign-ins of apps that have not got in since. */
  refusals: Problem[];
}

/** How long an arrival or a refusal is news to someone who is connecting an app. */
const RECENT = 15 * 60;

function lockoutOf({ signed_in_with, owner }: Device, appPasswordIds: Set<number>): Lockout | undefined {
  if (signed_in_with === 'old password') return 'changed';
  // An owner may have its app's name after the password's id.
  const id = /^p(\d+)( |$)/.exec(signed_in_with ?? owner ?? '')?.[1];
  return id && !appPasswordIds.has(Number(id)) ? 'revoked' : undefined;
}

const cameAfter = ({ last_problem_id, last_seen_at }: Device, { id, at }: Problem): boolean =>
  id <= (last_problem_id ?? 0) || at < (last_seen_at ?? 0);

export async function readSignIns(ctx: Context, userId: number): Promise<SignIns> {
  const { db } = ctx.store;
  await ctx.deferred.flush();
  const [all, log] = [await listDevices(db, userId), await listProblems(db, userId)];
  const appPasswordIds = new Set((await listAppPasswords(db, userId)).map(({ id }) => id));
  return {
    devices: all.map((device) => ({ ...device, lockout: lockoutOf(device, appPasswordIds) })),
    log,
    // A refused sign-in names only its app.
    refusals: log
      .filter(isRefusedSignIn)
      .filter((refusal) => !all.some((device) => device.app === refusal.app && cameAfter(device, refusal))),
  };
}

/** The apps that have just got in, the newest device first, and those that have just failed to. */
export async function recentSignIns(ctx: Context, userId: number): Promise<{ arrived: Device[]; refused: Problem[] }> {
  const { devices, refusals } = await readSignIns(ctx, userId);
  const since = ctx.now() - RECENT;
  return {
    arrived: devices.filter(({ lockout, last_seen_at }) => !lockout && (last_seen_at ?? 0) > since).reverse(),
    refused: refusals.filter(({ at }) => at > since),
  };
}
