import type * as z from 'zod';
import type { Db } from '../storage/store.ts';
import type { AccountWrite } from '../sync/delivery/clock.ts';
import { changeSettings, type EpisodeRef, listEpisodeSettings } from '../sync/settings.ts';
import { findShows } from './library.ts';
import type { EpisodeProgress } from './progress.ts';

// Up next and dismissals are episode settings, as stars are, and so are part of the account's export.

/** A setting's value holds its episode's key, which outlasts a change of the media URL. */
export interface Tag<Value> extends EpisodeRef {
  value: Value;
  /** The spelling that it is kept under. `feed` is its show. */
  keptUnder: string;
}

type Keyed = { key: string };

/** Apps can write any value to a setting, so one of another shape is passed over. */
export async function readTags<Value extends Keyed>(
  db: Db,
  userId: number,
  name: string,
  shape: z.ZodType<Value>,
): Promise<Tag<Value>[]> {
  const settings = await listEpisodeSettings(db, userId, name);
  const shows = await findShows(
    db,
    userId,
    settings.map(({ feed }) => feed.id),
  );
  return settings.flatMap(({ feed, url, value }) => {
    const { data } = shape.safeParse(value);
    return data ? { feed: shows.get(feed.id)!, url, value: data, keptUnder: feed.url } : [];
  });
}

/** Makes a function that finds an episode's tags. */
export function indexTags<Value extends Keyed>(tags: Tag<Value>[]): (episode: EpisodeProgress) => Tag<Value>[] {
  const byKey = Map.groupBy(tags, ({ feed, value }) => `${feed.id} ${value.key}`);
  const byUrl = Map.groupBy(tags, ({ feed, url }) => `${feed.id} ${url}`);
  return ({ feed, key, url }) => [
    ...new Set([...(byKey.get(`${feed.id} ${key}`) ?? []), ...(byUrl.get(`${feed.id} ${url}`) ?? [])]),
  ];
}

export function newTag<Value>({ feed, url, key }: EpisodeProgress, value: Value): Tag<Value & Keyed> {
  return { feed, url, value: { ...value, key }, keptUnder: feed.url };
}

export function saveTag(write: AccountWrite, name: string, { keptUnder, url, value }: Tag<unknown>): Promise<void> {
  return changeSettings(write, { scope: 'episode', podcast: keptUnder, episode: url }, { set: { [name]: value } });
}

export async function dropTags(write: AccountWrite, name: string, tags: Tag<unknown>[]): Promise<void> {
  for (const { keptUnder, url } of tags) {
    await changeSettings(write, { scope: 'episode', podcast: keptUnder, episode: url }, { remove: [name] });
  }
}
