import { LRUCache } from 'lru-cache';
import { buffer } from 'node:stream/consumers';
import * as z from 'zod';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import { type Chapter, MAX_CHAPTERS, type Notes } from '../formats/feed/notes.ts';
import { cleanLine } from '../formats/text.ts';
import { politeFetch } from './hosts.ts';

/** A Podcasting 2.0 chapters file. `toc: false` marks a chapter that only changes the artwork. */
const file = z.object({
  chapters: z.array(
    z.object({ startTime: z.coerce.number().min(0), title: z.string().nullish(), toc: z.boolean().nullish() }),
  ),
});

async function download(ctx: Context, url: string): Promise<Chapter[]> {
  const options = { timeoutMs: 5_000, maxBytes: 2 ** 20 };
  const text = await politeFetch(ctx, url, options, async ({ body }) => new TextDecoder().decode(await buffer(body)));
  return file
    .parse(JSON.parse(text))
    .chapters.filter(({ toc }) => toc !== false)
    .slice(0, MAX_CHAPTERS)
    .map(({ startTime, title }) => ({ start: Math.floor(startTime), title: cleanLine(title ?? '') }))
    .sort((a, b) => a.start - b.start);
}

/** Gives an episode's chapters. A file of them is fetched when it is first wanted; one that fails gives none for an hour. */
export function chapterReader(ctx: Context): (notes: Notes) => Promise<Chapter[]> {
  const fetched = new LRUCache<string, Promise<Chapter[]>>({ max: 100, ttl: 3600_000 });
  return async ({ chapters, chaptersUrl: url }) => {
    if (chapters || !url || !isEnabled(ctx.config, 'feeds')) return chapters ?? [];
    const found = fetched.get(url) ?? download(ctx, url).catch(() => []);
    if (!fetched.has(url)) fetched.set(url, found);
    return found;
  };
}
