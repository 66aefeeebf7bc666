import { type Expression, sql, type SqlBool } from 'kysely';
import { fileOf } from '../../formats/feed-urls.ts';
import { hashOf } from '../../formats/hash.ts';
import { listedKey, ownKey } from '../../formats/identity-keys.ts';
import { inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';

// What feeds say of their episodes, as feed reading last stored it. With that off, nothing is found.

export interface Listed {
  id: number;
  key: string;
  guid: string | null;
  url: string;
  former_urls: string | null;
  released: number;
}

/** An episode as an app names it, with the podcasts that may list it. */
export interface Sought {
  podcastIds: number[];
  url: string;
  guid?: string | null;
}

/** Every way in which a name may point to an episode, the surest first. */
function labelsOf({ guid, url }: Omit<Sought, 'podcastIds'>): string[] {
  const file = fileOf(url);
  const byGuid = [`both ${url}\n${guid}`, ...(file ? [`both ${file}\n${guid}`] : []), `guid ${guid}`, `url ${url}`];
  return guid ? byGuid : [`url ${url}`, ...(file ? [`file ${file}`] : [])];
}

/** A label that fits several episodes finds none. */
function indexOf(episodes: Listed[]): Map<string, Listed | undefined> {
  const index = new Map<string, Listed | undefined>();
  for (const episode of episodes) {
    const urls = [episode.url, ...(episode.former_urls?.split('\n') ?? [])];
    for (const label of urls.flatMap((url) => [...labelsOf({ url }), ...labelsOf({ url, guid: episode.guid })])) {
      // Each of a show's spellings lists the episode again.
      if (!index.has(label)) index.set(label, episode);
      else if (index.get(label)?.key !== episode.key) index.set(label, undefined);
    }
  }
  return index;
}

/** For more names than this, testing each row costs more than reading it. */
const FEW = 20;

/** True of every episode that shares a label with one of the names. */
function mayFit(names: Sought[]): Expression<SqlBool> {
  const tests = names.map(({ url, guid }) => {
    const start = fileOf(url) ?? url;
    return sql`guid = ${guid ?? null} or substr(url, 1, ${sql.lit([...start].length)}) = ${start}`;
  });
  return sql`(former_urls is not null or ${sql.join(tests, sql` or `)})`;
}

async function findAmong(db: Db, podcastIds: number[], names: Sought[], found: Map<Sought, Listed>): Promise<void> {
  const all = db
    .selectFrom('podcast_episodes')
    .select(['id', 'key', 'guid', 'url', 'former_urls', 'released'])
    .where('podcast_id', 'in', podcastIds);
  const match = (some: Sought[], episodes: Listed[], ways: number): void => {
    const index = indexOf(episodes);
    for (const name of some) {
      const episode = labelsOf(name)
        .slice(0, ways)
        .map((label) => index.get(label))
        .find(Boolean);
      if (episode) found.set(name, episode);
    }
  };
  // Most names are as the feed has them, and are found without reading all that it lists.
  for await (const batch of inBatches(names, 250)) {
    match(
      batch,
      await all
        .where(
          'url_hash',
          'in',
          batch.map(({ url }) => hashOf(url)),
        )
        .execute(),
      1,
    );
  }
  const rest = names.filter((name) => !found.has(name));
  if (rest.length > 0) match(rest, await (rest.length > FEW ? all : all.where(mayFit(rest))).execute(), Infinity);
}

/** The listed episode that each name stands for, in order. */
export async function findListed(db: Db, names: Sought[]): Promise<(Listed | undefined)[]> {
  const found = new Map<Sought, Listed>();
  const read = names.filter(({ podcastIds }) => podcastIds.length > 0);
  for await (const groups of inBatches([...Map.groupBy(read, ({ podcastIds }) => podcastIds.join()).values()], 10)) {
    for (const group of groups) await findAmong(db, group[0]!.podcastIds, group, found);
  }
  return names.map((name) => found.get(name));
}

/** A name's guid and key, where the feed has the last word. A guid that is on several files is given to no other name. */
export function identify(name: Omit<Sought, 'podcastIds'>, listed?: Listed): { guid: string | null; key: string } {
  const guid = name.guid ?? null;
  if (!listed) return { guid, key: ownKey(name) };
  const isUsable = listed.guid !== null && listed.guid !== name.url && listed.key === hashOf(listed.guid);
  return { guid: isUsable ? listed.guid : guid, key: listedKey(listed) };
}
