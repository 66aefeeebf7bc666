import { groupNames } from '../../formats/linked-names.ts';
import { breathe, inBatches } from '../../storage/batches.ts';
import type { Db } from '../../storage/store.ts';
import { contend } from '../actions/position.ts';
import type { AccountWrite } from '../delivery/clock.ts';
import { EVERYONE, resendEpisodes } from '../delivery/resends.ts';
import { findListed, identify, type Listed } from './listed.ts';
import {
  type Episode,
  leadIdOf,
  namesByKey,
  namesByLead,
  namesByUrl,
  NO_POSITION,
  saveIdentities,
  saveLinks,
} from './names.ts';
import { loadShows } from './shows.ts';

// An episode's names are linked, never merged: each action stays under the name that it came with, so a link can be undone.

const distinct = <T>(values: T[]): T[] => [...new Set(values)];

/** These names, and all that are or may become linked to them. */
async function withNeighbours(
  { tx, userId }: AccountWrite,
  seeds: Episode[],
): Promise<(Episode & { showId: number })[]> {
  const all = new Map<number, Episode & { showId: number }>();
  for (let fresh = seeds; fresh.length > 0; await breathe()) {
    const shows = await loadShows(
      tx,
      fresh.map((name) => name.feed_id),
    );
    for (const name of fresh) all.set(name.id, { ...name, showId: shows.idOf(name.feed_id) });
    const found = [
      ...(await namesByUrl(
        tx,
        distinct(fresh.map((name) => name.url_key)).map((key) => ({ key })),
        { userId },
      )),
      ...(await namesByKey(tx, shows, fresh)),
      ...(await namesByLead(
        tx,
        distinct(fresh.flatMap((name) => name.same_as ?? [])).map((id) => ({ id })),
      )),
    ];
    fresh = [...new Map(found.filter(({ id }) => !all.has(id)).map((name) => [name.id, name])).values()];
  }
  return [...all.values()];
}

/** Works the episodes' positions out anew, from the actions under all their names. */
async function recount(tx: Db, episodes: Episode[][]): Promise<void> {
  for await (const batch of inBatches(episodes, 100)) {
    const leads = new Map(batch.flatMap((names) => names.map(({ id }) => [id, names[0]!] as const)));
    const actions = [];
    for await (const ids of inBatches([...leads.keys()])) {
      actions.push(
        await tx
          .selectFrom('actions')
          .select(['id', 'episode_id', 'kind', 'at', 'position', 'total'])
          .where('episode_id', 'in', ids)
          .execute(),
      );
    }
    for (const action of actions.flat().sort((a, b) => a.id - b.id)) contend(leads.get(action.episode_id)!, action);
  }
}

/** Brings the links around these names up to date, and sends out each winner that takes another's place. */
export async function relink(write: AccountWrite, seeds: Episode[]): Promise<void> {
  const names = await withNeighbours(write, seeds);
  const before = new Map(names.map((name) => [name.id, name]));
  const groups = groupNames(names).map((group) =>
    group.map(({ showId, ...name }): Episode => ({
      ...name,
      ...NO_POSITION,
      same_as: group.length > 1 ? group[0]!.id : null,
    })),
  );
  const formerLead = ({ id }: Episode): Episode => before.get(leadIdOf(before.get(id)!))!;
  const disturbed = new Set(
    groups
      .flat()
      .filter((name) => name.same_as !== before.get(name.id)!.same_as)
      .map(formerLead),
  );
  const changed = groups.filter((group) => group.some((name) => disturbed.has(formerLead(name))));
  await recount(write.tx, changed);
  await saveLinks(write.tx, changed.flat());

  const hasNewWinner = (group: Episode[]): boolean =>
    group.some((name) => ![null, group[0]!.winner_id].includes(formerLead(name).winner_id));
  await resendEpisodes(
    write,
    EVERYONE,
    changed.filter(hasNewWinner).map((group) => group[0]!),
  );
}

const namesIn = (db: Db, feedIds: number[]): Promise<Episode[]> =>
  db.selectFrom('episodes').selectAll().where('feed_id', 'in', feedIds).execute();

/** Some feeds put each new episode at one URL. What was played before the listed one came out is another. */
async function isEarlierEpisode(db: Db, { id, guid }: Episode, listed?: Listed): Promise<boolean> {
  if (!listed?.guid || guid === null || guid === listed.guid) return false;
  const earlier = db
    .selectFrom('actions')
    .select('id')
    .where('episode_id', '=', id)
    .where('stamp', '<', listed.released);
  return !!(await earlier.limit(1).executeTakeFirst());
}

/** The names of a show that its feed now gives another guid or key, with those. */
export async function findOutdatedNames(db: Db, feedId: number): Promise<Episode[]> {
  const shows = await loadShows(db, [feedId]);
  const podcastIds = shows.podcastIdsOf(feedId);
  const names = podcastIds.length > 0 ? await namesIn(db, shows.feedIds) : [];
  const listed = await findListed(
    db,
    names.map(({ url, guid }) => ({ podcastIds, url, guid })),
  );
  for (const [index, name] of names.entries()) {
    if (await isEarlierEpisode(db, name, listed[index])) listed[index] = undefined;
  }
  const current = new Map(
    names.flatMap((name, index) => (listed[index] ? [[name, identify(name, listed[index])] as const] : [])),
  );
  // A name that the feed has no more goes along with the others of its key, if they agree.
  const byOldKey = Map.groupBy(current.keys(), (name) => name.key);
  const inherited = ({ key }: Episode): { key: string } | undefined => {
    const keys = distinct(byOldKey.get(key)?.map((name) => current.get(name)!.key) ?? []);
    return keys.length === 1 ? { key: keys[0]! } : undefined;
  };
  return names.flatMap((name) => {
    const next = { ...name, ...(current.get(name) ?? inherited(name)) };
    return next.key === name.key && next.guid === name.guid ? [] : next;
  });
}

/** Takes over what a show's feed says of its episodes. */
export async function followFeed(write: AccountWrite, feedId: number): Promise<void> {
  const outdated = await findOutdatedNames(write.tx, feedId);
  await saveIdentities(write.tx, outdated);
  await relink(write, outdated);
}

/** For feeds that have joined or left a show. */
export async function relinkFeeds(write: AccountWrite, feedIds: number[]): Promise<void> {
  await followFeed(write, feedIds[0]!);
  await relink(write, await namesIn(write.tx, feedIds));
}
