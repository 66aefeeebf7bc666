import type { Context } from '../context.ts';
import { type CatalogueFields, putCatalogueEntry } from './catalogue.ts';

/** Puts an unlisted entry back under its id, and in its place by date. */
export async function relist(ctx: Context, id: number, fields: CatalogueFields, insertedAt?: number): Promise<void> {
  const { created } = await putCatalogueEntry(ctx, id, fields);
  if (!created || insertedAt === undefined) return;
  await ctx.store.write((tx) =>
    tx.updateTable('catalogue').set({ inserted_at: insertedAt }).where('id', '=', id).execute(),
  );
}
