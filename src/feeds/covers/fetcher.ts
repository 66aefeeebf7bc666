import type { Updateable } from 'kysely';
import { hash } from 'node:crypto';
import type { PodcastTable } from '../../../db/tables/directory.ts';
import { randomToken } from '../../accounts/tokens.ts';
import type { Context } from '../../context.ts';
import { FetchFailure } from '../../outbound/fetch-failure.ts';
import type { Db } from '../../storage/store.ts';
import { politeFetch, statusFailure } from '../hosts.ts';
import { loginOf } from '../logins.ts';
import { shortOf, withRoom } from '../room.ts';
import type { ScaledLogo } from './scale.ts';
import type { Scaler } from './scaler.ts';

const MAX_BYTES = 32 * 2 ** 20;
const DOWNLOAD_MS = 20_000;
/** Seconds until the next attempt: while one is under way, after a failure, with the spare image, and with the first. */
const [LEASE, RETRY, SPARE, REFRESH] = [300, 6 * 3_600, 3 * 86_400, 30 * 86_400];

interface DueLogo {
  id: number;
  url: string;
  url_hash: string;
  artwork_url: string | null;
  spare_artwork_url: string | null;
  logo_key: string | null;
  cover_bytes: number;
}

async function claimLogo(ctx: Context): Promise<DueLogo | undefined> {
  const now = ctx.now();
  const some = ctx.store.db.selectFrom('podcasts').select(['id', 'logo_due_at']).limit(1);
  const due =
    (await some.where('logo_due_at', '<=', now).orderBy('logo_due_at').executeTakeFirst()) ??
    // Only a wall clock that jumped back leaves one this far ahead.
    (await some.where('logo_due_at', '>', now + 2 * REFRESH).executeTakeFirst());
  if (!due) return undefined;
  return ctx.store.write((tx) =>
    tx
      .updateTable('podcasts')
      .set({ logo_due_at: now + LEASE })
      .where((eb) => eb.and(due))
      .returning(['id', 'url', 'url_hash', 'artwork_url', 'spare_artwork_url', 'logo_key', 'cover_bytes'])
      .executeTakeFirst(),
  );
}

async function download(ctx: Context, due: DueLogo, url: string, signal?: AbortSignal): Promise<Buffer> {
  const headers = { accept: 'image/jpeg, image/png, */*;q=0.1' };
  const options = { login: await loginOf(ctx.store.db, due), timeoutMs: DOWNLOAD_MS, maxBytes: MAX_BYTES };
  return politeFetch(ctx, url, { ...options, headers, signal }, async (answer) => {
    if (answer.status !== 200) throw statusFailure(answer, ctx.now());
    const chunks: Buffer[] = [];
    for await (const chunk of answer.body) chunks.push(chunk);
    return Buffer.concat(chunks);
  });
}

/** Changes the podcast unless its artwork has changed meanwhile. */
async function update(tx: Db, due: DueLogo, fields: Updateable<PodcastTable>): Promise<boolean> {
  const query = tx.updateTable('podcasts').set(fields).where('id', '=', due.id);
  return (await query.where('artwork_url', '=', due.artwork_url).executeTakeFirstOrThrow()).numUpdatedRows > 0;
}

async function postpone(ctx: Context, due: DueLogo, delay: number, fields?: Updateable<PodcastTable>): Promise<void> {
  await ctx.store.write((tx) => update(tx, due, { logo_due_at: ctx.now() + delay, ...fields }));
}

async function save(ctx: Context, due: DueLogo, delay: number, logo_key: string, logos: ScaledLogo[]): Promise<void> {
  const cover_bytes = logos.reduce((sum, { image }) => sum + image.length, 0);
  const growth = cover_bytes - due.cover_bytes;
  const outcome = await withRoom(ctx, due.id, growth, async (tx, charge) => {
    if (!(await update(tx, due, { logo_due_at: ctx.now() + delay, logo_key, cover_bytes, ...charge }))) return false;
    await tx.deleteFrom('logos').where('podcast_id', '=', due.id).execute();
    await tx
      .insertInto('logos')
      .values(logos.map((logo) => ({ podcast_id: due.id, ...logo })))
      .execute();
    return true;
  });
  if (outcome === undefined) await postpone(ctx, due, RETRY, shortOf(ctx, growth));
}

async function refreshLogo(ctx: Context, due: DueLogo, scale: Scaler, signal?: AbortSignal): Promise<void> {
  const sources = [
    [due.artwork_url, REFRESH],
    [due.spare_artwork_url, SPARE],
  ] as const;
  for (const [url, delay] of sources) {
    if (!url) continue;
    try {
      const bytes = await download(ctx, due, url, signal);
      // The key ends in a digest, so that an unchanged image keeps its address and is not scaled again.
      const digest = hash('sha256', bytes).slice(0, 12);
      if (due.logo_key?.endsWith(digest)) return await postpone(ctx, due, delay);
      return await save(ctx, due, delay, randomToken() + digest, await scale(bytes));
    } catch (error) {
      if (!(error instanceof FetchFailure)) throw error;
      ctx.log.debug({ podcast: due.id, reason: error.message }, 'Could not get a logo');
    }
  }
  await postpone(ctx, due, signal?.aborted ? 0 : RETRY);
}

/** Fetches and scales the logos that are due, one at a time. */
export async function fetchDueLogos(ctx: Context, scale: Scaler, signal?: AbortSignal): Promise<void> {
  while (!signal?.aborted) {
    const due = await claimLogo(ctx);
    if (!due) return;
    await refreshLogo(ctx, due, scale, signal);
  }
}
