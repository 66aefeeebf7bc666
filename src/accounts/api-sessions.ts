import { hash, randomUUID } from 'node:crypto';
import type { ApiSessionTable } from '../../db/tables/accounts.ts';
import type { Context } from '../context.ts';
import { DAY } from '../formats/time.ts';
import { unlessDiskIsFull } from '../storage/faults.ts';
import { prepared } from '../storage/prepared.ts';
import type { Db } from '../storage/store.ts';
import { type Identity, identityOf } from './principal.ts';
import { sameSecret } from './tokens.ts';

export const API_SESSION_SECONDS = 365 * DAY;
/** A row this idle is dropped. Its cookie still works, and is listed again if it comes back. */
const IDLE_SECONDS = 30 * DAY;

/** An app's sign-in. Its token is signed rather than stored, as many apps never send it back. */
export interface ApiSession {
  id: string;
  identity: Identity;
  createdAt: number;
  /** The device that it last named. */
  deviceId: number | null;
  app: string;
}

const TOKEN = /^(([\w-]{36})\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})\.(\d{1,15}))\.([\w-]{43})$/;

/** SHA-3 with the key in front is a sound signature, as it cannot be extended, and costs a fraction of an HMAC object. */
const sign = (claims: string, key: string): string => hash('sha3-256', `${key}.${claims}`, 'base64url');

export function newApiSession(ctx: Context, identity: Identity, app: string): ApiSession {
  return { id: randomUUID(), identity, createdAt: ctx.now(), deviceId: null, app };
}

export function tokenOf({ id, identity, createdAt, deviceId }: ApiSession): string {
  const claims = `${id}.${identity.userId}.${identity.appPasswordId ?? 0}.${deviceId ?? 0}.${createdAt}`;
  return `${claims}.${sign(claims, identity.sessionKey)}`;
}

const selectSession = prepared((db, args: { id: string; userId: number; appPasswordId: number }) =>
  db
    .selectFrom('users as u')
    .leftJoin('app_passwords as p', (join) => join.on('p.id', '=', args.appPasswordId).onRef('p.user_id', '=', 'u.id'))
    .leftJoin('api_sessions as s', (join) => join.on('s.id', '=', args.id))
    .select(['u.id', 'u.name', 'u.admin', 'u.session_key', 'p.session_key as appKey', 's.device_id', 's.ended'])
    .where('u.id', '=', args.userId)
    .where('u.disabled', '=', 0),
);

export async function openApiSession(ctx: Context, token: string, app: string): Promise<ApiSession | undefined> {
  const [, claims, id, user, appPassword, device, created, signature] = TOKEN.exec(token) ?? [];
  const [appPasswordId, createdAt] = [Number(appPassword), Number(created)];
  if (!claims || !id || !signature || ctx.now() - createdAt > API_SESSION_SECONDS) return undefined;

  const [row] = await selectSession(ctx.store.db, { id, userId: Number(user), appPasswordId });
  const key = appPasswordId ? row?.appKey : row?.session_key;
  if (!row || !key || row.ended || !sameSecret(signature, sign(claims, key))) return undefined;

  const identity = { ...identityOf(row, appPasswordId || null), sessionKey: key };
  const session = { id, identity, createdAt, deviceId: row.device_id ?? (Number(device) || null), app };
  const now = ctx.now();
  ctx.deferred.put(`api-session ${id}`, (tx) => save(tx, session, { last_used_at: now }));
  return session;
}

async function save(tx: Db, session: ApiSession, change: Partial<ApiSessionTable>): Promise<void> {
  const { userId, appPasswordId, sessionKey } = session.identity;
  // The password may have changed, or gone, since the session was read.
  const isCurrent = await tx
    .selectFrom(appPasswordId ? 'app_passwords' : 'users')
    .select('id')
    .where('id', '=', appPasswordId ?? userId)
    .where('session_key', '=', sessionKey)
    .executeTakeFirst();
  if (!isCurrent) return;
  await tx
    .insertInto('api_sessions')
    .values({
      id: session.id,
      user_id: userId,
      app_password_id: appPasswordId,
      device_id: session.deviceId,
      app: session.app,
      ended: 0,
      created_at: session.createdAt,
      last_used_at: session.createdAt,
      ...change,
    })
    .onConflict((clash) => clash.column('id').doUpdateSet(change))
    .execute();
}

export async function rememberDevice(ctx: Context, session: ApiSession, deviceId: number): Promise<void> {
  await ctx.store.write((tx) => save(tx, session, { device_id: deviceId })).catch(unlessDiskIsFull);
}

export async function endApiSession(ctx: Context, session: ApiSession): Promise<void> {
  await ctx.store.write((tx) => save(tx, session, { ended: 1 }));
}

export interface ListedApiSession {
  id: string;
  app: string;
  /** The name of the app password that made it, if one did. */
  appPassword: string | null;
  lastUsedAt: number;
}

/** One entry for each app and password that has a live cookie. */
export function listApiSessions(db: Db, userId: number): Promise<ListedApiSession[]> {
  return db
    .selectFrom('api_sessions as s')
    .leftJoin('app_passwords as p', 'p.id', 's.app_password_id')
    .select(({ fn }) => [fn.max('s.id').as('id'), fn.max('s.last_used_at').as('lastUsedAt')])
    .select(['s.app', 'p.name as appPassword'])
    .where('s.user_id', '=', userId)
    .where('s.ended', '=', 0)
    .groupBy(['s.app', 's.app_password_id', 'p.name'])
    .orderBy('lastUsedAt', 'desc')
    .execute();
}

/** Ends all the cookies of one app and password: some apps get a new one at each sync. */
export async function endApiSessionsLike(ctx: Context, userId: number, id: string): Promise<void> {
  await ctx.deferred.flush();
  await ctx.store.write(async (tx) => {
    const own = tx.updateTable('api_sessions').set({ ended: 1 }).where('user_id', '=', userId);
    const ended = await own.where('id', '=', id).returning(['app', 'app_password_id']).executeTakeFirst();
    if (!ended) return;
    const { app, app_password_id } = ended;
    await own
      .where('app', '=', app)
      .where('app_password_id', app_password_id === null ? 'is' : '=', app_password_id)
      .execute();
  });
}

/** An ended session's row stays for as long as its cookie could be sent. */
export async function pruneApiSessions(ctx: Context): Promise<void> {
  const now = ctx.now();
  await ctx.store.write((tx) =>
    tx
      .deleteFrom('api_sessions')
      .where((eb) =>
        eb('created_at', '<', now - API_SESSION_SECONDS).or(
          eb('ended', '=', 0).and('last_used_at', '<', now - IDLE_SECONDS),
        ),
      )
      .execute(),
  );
}
