import type { Db } from '../../storage/store.ts';
import type { AccountWrite } from '../../sync/delivery/clock.ts';
import { areApart, keepApart } from '../../sync/identity/apart.ts';
import { ensureFeedIds, selectSpellings, showIdOf } from '../../sync/identity/feeds.ts';
import { joinShows, leaveShow } from '../../sync/identity/joins.ts';
import { loadShows, makeLead } from '../../sync/identity/shows.ts';
import { holdersOf } from '../../sync/subscriptions/entries.ts';
import type { ImportRun } from '../run.ts';
import type { Checked, Written } from './schema.ts';

// Which of the account's feeds are one show, and which the user has said are not.

export async function exportShows(db: Db, userId: number): Promise<Written<'shows'>[]> {
  const joined = await selectSpellings(db)
    .where('f.user_id', '=', userId)
    .where('f.show_id', 'is not', null)
    .orderBy('f.id')
    .execute();
  const apart = await db
    .selectFrom('feeds as f')
    .innerJoin('feeds_apart as p', 'p.feed_id', 'f.id')
    .innerJoin('feeds as other', 'other.id', 'p.other_id')
    .select(['f.url', 'other.url as other'])
    .where('f.user_id', '=', userId)
    .orderBy('f.id')
    .orderBy('other.id')
    .execute();
  const shows = [...Map.groupBy(joined, showIdOf)].map(([leadId, all]) => ({
    url: all.find(({ id }) => id === leadId)!.url,
    spellings: all
      .filter(({ id }) => id !== leadId)
      .map(({ url, joinedBy }) => ({ url, joinedBy: joinedBy ?? 'spelling' })),
    apartFrom: [],
  }));
  const pairs = [...Map.groupBy(apart, (pair) => pair.url)].map(([url, rows]) => ({
    url,
    spellings: [],
    apartFrom: rows.map((row) => row.other),
  }));
  // Twins join by themselves when they are read back, so those that are apart are parted before the rest is joined.
  return [...pairs, ...shows];
}

async function addShow(write: AccountWrite, { url, spellings, apartFrom }: Checked['shows']): Promise<void> {
  const { tx } = write;
  const ids = await ensureFeedIds(write, [url, ...spellings.map((spelling) => spelling.url), ...apartFrom]);
  const id = ids.get(url)!;
  for (const otherId of apartFrom.map((other) => ids.get(other)!).filter((otherId) => otherId !== id)) {
    const shows = await loadShows(tx, [id, otherId]);
    // A join that this account's lists rely on stays.
    if (shows.idOf(id) !== shows.idOf(otherId)) await keepApart(tx, { id }, [{ id: otherId }]);
    else if ((await holdersOf(tx, id)).length === 0) await leaveShow(write, otherId);
  }
  const isNew = (await holdersOf(tx, id)).length === 0;
  for (const spelling of spellings) {
    const otherId = ids.get(spelling.url)!;
    const shows = await loadShows(tx, [id, otherId]);
    if (!(await areApart(tx, shows.of(id), shows.of(otherId)))) await joinShows(write, otherId, id, spelling.joinedBy);
  }
  if (isNew && spellings.length > 0) await makeLead(tx, id);
}

export async function mergeShows(run: ImportRun, items: Checked['shows'][]): Promise<void> {
  for (const item of items) await run.write((write) => addShow(write, item));
}
