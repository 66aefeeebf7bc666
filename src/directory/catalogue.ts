import { sql } from 'kysely';
import type { Context } from '../context.ts';
import { conflict, invalid, notFound, overLimit, type Refusal } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { cleanLine, cleanText, formatCount } from '../formats/text.ts';
import { DAY } from '../formats/time.ts';
import { cleanUrl, urlProblem } from '../formats/url.ts';
import type { Db } from '../storage/store.ts';

const MAX_DESCRIPTION = 10_000;
/** Later ids follow the highest, and must stay exact as JavaScript numbers. */
const MAX_CHOSEN_ID = 2 ** 31 - 1;

/** A podcast that an admin lists in the public directory. */
export interface CatalogueEntry {
  id: number;
  url: string;
  title: string | null;
  description: string | null;
  link: string | null;
  inserted_at: number;
}

/** An entry's fields as they were typed. Null or an empty text clears one. */
export type CatalogueFields = Partial<Record<'url' | 'title' | 'description' | 'link', string | null>>;

export interface CatalogueQuery {
  order?: 'asc' | 'desc';
  /** Only the entries of this many last days. */
  days?: number;
}

type Values = Omit<CatalogueEntry, 'id' | 'inserted_at'> & { url_hash: string };

const COLUMNS = ['id', 'url', 'title', 'description', 'link', 'inserted_at'] as const;

const noSuchEntry = (): Refusal => notFound('The catalogue has no podcast with this id.');

function requireUrl(name: string, raw: string): string {
  const url = cleanUrl(raw);
  if (!url) throw invalid(`The ${name} ${urlProblem(raw)}.`);
  return url;
}

function valuesOf(fields: CatalogueFields): Values {
  const url = requireUrl('feed URL', fields.url ?? '');
  const description = cleanText(fields.description ?? '').trim();
  if (description.length > MAX_DESCRIPTION) {
    throw overLimit(`A description holds at most ${formatCount(MAX_DESCRIPTION)} characters. Shorten it.`);
  }
  return {
    url,
    url_hash: hashOf(url),
    title: cleanLine(fields.title ?? '') || null,
    description: description || null,
    link: fields.link?.trim() ? requireUrl('link', fields.link) : null,
  };
}

export function listCatalogue(ctx: Context, { order = 'asc', days }: CatalogueQuery = {}): Promise<CatalogueEntry[]> {
  return ctx.store.db
    .selectFrom('catalogue')
    .select(COLUMNS)
    .where('inserted_at', '>=', days === undefined ? 0 : Math.max(ctx.now() - days * DAY, 0))
    .orderBy('inserted_at', order)
    .orderBy('id', order)
    .execute();
}

export function requireCatalogueEntry(db: Db, id: number): Promise<CatalogueEntry> {
  return db.selectFrom('catalogue').select(COLUMNS).where('id', '=', id).executeTakeFirstOrThrow(noSuchEntry);
}

/** Writers take turns, as they do on SQLite, so that what one checks still holds when it writes. */
function writeCatalogue<T>({ store }: Context, work: (tx: Db) => Promise<T>): Promise<T> {
  return store.write(async (tx) => {
    if (store.dialect === 'postgres') await sql`lock table catalogue in share row exclusive mode`.execute(tx);
    return work(tx);
  });
}

async function refuseListed(tx: Db, { url_hash }: Values, ownId?: number): Promise<void> {
  const listed = await tx.selectFrom('catalogue').select('id').where('url_hash', '=', url_hash).executeTakeFirst();
  if (listed && listed.id !== ownId) throw conflict(`The catalogue already lists this feed, with id ${listed.id}.`);
}

function insert(tx: Db, values: Values & { id?: number }, now: number): Promise<CatalogueEntry> {
  const row = { ...values, inserted_at: now };
  return tx.insertInto('catalogue').values(row).returning(COLUMNS).executeTakeFirstOrThrow();
}

async function update(tx: Db, id: number, values: Values): Promise<CatalogueEntry | undefined> {
  await refuseListed(tx, values, id);
  return tx.updateTable('catalogue').set(values).where('id', '=', id).returning(COLUMNS).executeTakeFirst();
}

export function addCatalogueEntry(ctx: Context, fields: CatalogueFields): Promise<CatalogueEntry> {
  return writeCatalogue(ctx, async (tx) => {
    const values = valuesOf(fields);
    await refuseListed(tx, values);
    return insert(tx, values, ctx.now());
  });
}

/** Replaces an entry's fields, or makes an entry with that id. */
export function putCatalogueEntry(
  ctx: Context,
  id: number,
  fields: CatalogueFields,
): Promise<{ entry: CatalogueEntry; created: boolean }> {
  return writeCatalogue(ctx, async (tx) => {
    const values = valuesOf(fields);
    const entry = await update(tx, id, values);
    if (entry) return { entry, created: false };
    if (id < 1 || id > MAX_CHOSEN_ID) throw invalid(`A new id must be from 1 to ${formatCount(MAX_CHOSEN_ID)}.`);
    if (ctx.store.dialect === 'postgres') {
      // Unlike SQLite's counter, the sequence would hand this id out again.
      const sequence = sql`pg_get_serial_sequence('catalogue', 'id')::regclass`;
      await sql`select setval(${sequence}, greatest(${id}::bigint, pg_sequence_last_value(${sequence})))`.execute(tx);
    }
    return { entry: await insert(tx, { ...values, id }, ctx.now()), created: true };
  });
}

/** Changes only the fields that are given. */
export function changeCatalogueEntry(ctx: Context, id: number, fields: CatalogueFields): Promise<CatalogueEntry> {
  const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  return writeCatalogue(ctx, async (tx) => {
    const entry = await requireCatalogueEntry(tx, id);
    return (await update(tx, id, valuesOf({ ...entry, ...given })))!;
  });
}

export function removeCatalogueEntry(ctx: Context, id: number): Promise<void> {
  return writeCatalogue(ctx, async (tx) => {
    await tx.deleteFrom('catalogue').where('id', '=', id).returning('id').executeTakeFirstOrThrow(noSuchEntry);
  });
}

/** Puts an unlisted entry back under its id, and in its place by date. */
export async function relist(ctx: Context, id: number, fields: CatalogueFields, insertedAt?: number): Promise<void> {
  const { created } = await putCatalogueEntry(ctx, id, fields);
  if (!created || insertedAt === undefined) return;
  await ctx.store.write((tx) =>
    tx.updateTable('catalogue').set({ inserted_at: insertedAt }).where('id', '=', id).execute(),
  );
}

export async function clearCatalogue(ctx: Context): Promise<void> {
  await writeCatalogue(ctx, (tx) => tx.deleteFrom('catalogue').execute());
}
