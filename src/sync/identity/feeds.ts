import { hashOf } from '../../formats/hash.ts';
import { cleanLine } from '../../formats/text.ts';
import { inBatches } from '../../storage/batches.ts';
import { preparedForList } from '../../storage/prepared.ts';
import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../delivery/clock.ts';

/** A feed as one account knows it. */
export interface Feed {
  id: number;
  url: string;
  /** From a list that the user uploaded. */
  title: string | null;
}

const selectByHashes = preparedForList((db, urls: { hash: string }[], { userId }: { userId: number }) =>
  db
    .selectFrom('feeds')
    .select(['id', 'url'])
    .where('user_id', '=', userId)
    .where(
      'url_hash',
      'in',
      urls.map((url) => url.hash),
    ),
);

/** The ids of those URLs that the account has used before. */
export async function findFeedIds(db: Db, userId: number, urls: Iterable<string>): Promise<Map<string, number>> {
  const ids = new Map<string, number>();
  for await (const batch of inBatches([...new Set(urls)])) {
    const rows = await selectByHashes(
      db,
      batch.map((url) => ({ hash: hashOf(url) })),
      { userId },
    );
    for (const { id, url } of rows) ids.set(url, id);
  }
  return ids;
}

export async function findFeedId(db: Db, userId: number, url: string): Promise<number | undefined> {
  return (await findFeedIds(db, userId, [url])).get(url);
}

/** The ids of all the URLs. Knowing a feed subscribes nobody to it. */
export async function ensureFeedIds({ tx, userId }: AccountWrite, urls: string[]): Promise<Map<string, number>> {
  const ids = await findFeedIds(tx, userId, urls);
  for await (const batch of inBatches([...new Set(urls)].filter((url) => !ids.has(url)))) {
    const rows = await tx
      .insertInto('feeds')
      .values(batch.map((url) => ({ user_id: userId, url, url_hash: hashOf(url) })))
      .returning(['id', 'url'])
      .execute();
    for (const { id, url } of rows) ids.set(url, id);
  }
  return ids;
}

/** Keeps the titles that came with a list. A feed listed without one keeps the one it has. */
export async function saveTitles(
  { tx, userId }: AccountWrite,
  feeds: { url: string; title?: string | null }[],
): Promise<void> {
  const titles = new Map(feeds.map(({ url, title }) => [url, title === url ? '' : cleanLine(title ?? '')]));
  for await (const batch of inBatches([...titles].filter(([, title]) => title))) {
    await tx
      .insertInto('feeds')
      .values(batch.map(([url, title]) => ({ user_id: userId, url, url_hash: hashOf(url), title })))
      .onConflict((clash) =>
        clash.columns(['user_id', 'url_hash']).doUpdateSet((eb) => ({ title: eb.ref('excluded.title') })),
      )
      .execute();
  }
}
