import { mediaKey, ownKey } from '../../formats/identity-keys.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import type { Spelling } from './feeds.ts';
import { relink } from './links.ts';
import { findListed, identify } from './listed.ts';
import {
  type Episode,
  insertNames,
  leadIdOf,
  namesById,
  namesByKey,
  namesByUrl,
  NO_POSITION,
  saveIdentities,
  UNSAVED,
} from './names.ts';
import type { Shows } from './shows.ts';

/** How an action names its episode. */
export interface EpisodeName {
  feed: Spelling;
  url: string;
  guid?: string;
}

/** A stored name, and the episode that it is a name of. */
export interface Resolved {
  name: Episode;
  episode: Episode;
}

/** So many names may share a media URL, or a guid in one show. Further ones stand alone, or each would cost more than the last. */
const CROWD = 64;

/** Where a name is filed if its media URL has a crowd. */
const overflowKey = ({ feed, url, guid }: EpisodeName): string => mediaKey(`${url}\n${feed.id} ${guid ?? ''}`);

/** The stored names with some media URLs, in any feed, the oldest first. */
class NamesAtHand {
  readonly #byUrl = new Map<string, Episode[]>();

  add(name: Episode): void {
    if (!this.#byUrl.get(name.url)?.push(name)) this.#byUrl.set(name.url, [name]);
  }

  under(url: string): Episode[] {
    return this.#byUrl.get(url) ?? [];
  }

  isCrowded({ url }: EpisodeName): boolean {
    return this.under(url).length >= CROWD;
  }

  /** The first name under a URL also answers for it without a guid. */
  find({ feed, url }: EpisodeName, guid: string | null = null): Episode | undefined {
    return this.under(url).find((name) => name.feed_id === feed.id && (guid === null || name.guid === guid));
  }
}

/** Makes the names that are new, as the feed corrects them. If any is linked to another, it stores them and says so. */
async function addNames(
  write: AccountWrite,
  shows: Shows,
  atHand: NamesAtHand,
  missing: EpisodeName[],
  found: Map<EpisodeName, Episode>,
): Promise<boolean> {
  const { tx, userId } = write;
  const listed = await findListed(
    tx,
    missing.map(({ feed, url, guid }) => ({ podcastIds: shows.podcastIdsOf(feed.id), url, guid })),
  );
  const [added, completed] = [new Set<Episode>(), new Set<Episode>()];
  missing.forEach((given, index) => {
    const { feed, url } = given;
    const identity = identify(given, listed[index]);
    let name = atHand.find(given, identity.guid);
    if (!name) {
      const first = atHand.find(given);
      const blank = {
        id: UNSAVED,
        user_id: userId,
        feed_id: feed.id,
        url,
        url_key: atHand.isCrowded(given) ? overflowKey(given) : mediaKey(url),
        same_as: null,
        ...NO_POSITION,
      };
      name = Object.assign(first?.guid === null ? first : blank, identity);
      (name.id === UNSAVED ? added : completed).add(name);
      atHand.add(name);
    }
    found.set(given, name);
  });

  const labelOf = (name: Episode): string => `${shows.idOf(name.feed_id)} ${name.key}`;
  const linked = new Set([...added].filter((name) => atHand.under(name.url).length > 1));
  for (const alike of Map.groupBy([...(await namesByKey(tx, shows, [...added])), ...added], labelOf).values()) {
    alike.forEach((name, index) => {
      if (alike.length === 1 || !added.has(name)) return;
      if (index >= CROWD) name.key = ownKey({ url: name.url });
      linked.add(name);
    });
  }
  if (linked.size + completed.size === 0) return false;
  await insertNames(tx, [...added]);
  await saveIdentities(tx, [...completed]);
  await relink(write, [...linked, ...completed]);
  return true;
}

/**
 * Finds or makes each name, of at most 250. Names of one episode get the same `episode` object, whose changes the
 * caller saves with `savePositions`. An episode that is still `UNSAVED` has one name, and is left for `insertNames`.
 */
export async function resolveEpisodes(write: AccountWrite, shows: Shows, sent: EpisodeName[]): Promise<Resolved[]> {
  const { tx, userId } = write;
  const given = sent.map((name) => (name.guid === name.url ? { ...name, guid: undefined } : name));
  const atHand = new NamesAtHand();
  const fetch = async (keys: string[]): Promise<void> => {
    const names = await namesByUrl(
      tx,
      [...new Set(keys)].map((key) => ({ key })),
      { userId },
    );
    for (const name of names.sort((a, b) => a.id - b.id)) atHand.add(name);
  };
  await fetch(given.map(({ url }) => mediaKey(url)));
  await fetch(given.filter((name) => atHand.isCrowded(name)).map(overflowKey));

  const found = new Map<EpisodeName, Episode>();
  for (const name of given) {
    const stored = atHand.find(name, name.guid);
    if (stored) found.set(name, stored);
  }
  const missing = given.filter((name) => !found.has(name));
  const isRelinked = missing.length > 0 && (await addNames(write, shows, atHand, missing, found));

  const byId = new Map([...found.values()].map((name) => [name.id, name]));
  const load = async (ids: number[]): Promise<void> => {
    for (const name of await namesById(
      tx,
      [...new Set(ids)].map((id) => ({ id })),
    ))
      byId.set(name.id, name);
  };
  if (isRelinked) await load([...byId.keys()]);
  await load([...byId.values()].map(leadIdOf).filter((id) => !byId.has(id)));
  return given.map((one) => {
    const made = found.get(one)!;
    if (made.id === UNSAVED) return { name: made, episode: made };
    const name = byId.get(made.id)!;
    return { name, episode: byId.get(leadIdOf(name))! };
  });
}
