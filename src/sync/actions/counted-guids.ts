import { sql } from 'kysely';
import { hashOf } from '../../formats/hash.ts';
import { ownKey } from '../../formats/identity-keys.ts';
import type { Db } from '../../storage/store.ts';
import { podcastHash } from '../identity/podcast-rows.ts';
import type { ActionRow } from './rows.ts';

const isCounted = (guid: string | null): guid is string => guid !== null && /^\d{1,6}$/.test(guid);

/**
 * Many feeds count their guids from 1. Where another of the account's shows is known to have the same one, an app that
 * looks for it in all its feeds gets the play without, and goes by the media URL.
 */
export async function withoutSharedGuids(db: Db, userId: number, rows: ActionRow[]): Promise<ActionRow[]> {
  const guids = [...new Set(rows.map((row) => row.guid).filter(isCounted))];
  if (guids.length === 0) return rows;
  const feeds = db
    .selectFrom('feeds as f')
    .select(sql<number>`coalesce(f.show_id, f.id)`.as('showId'))
    .where('f.user_id', '=', userId);
  const named = feeds
    .innerJoin('episodes as e', 'e.feed_id', 'f.id')
    .select(['e.guid', 'e.url'])
    .where(
      'e.key',
      'in',
      guids.map((guid) => ownKey({ guid, url: '' })),
    );
  const listed = feeds
    .innerJoin('podcasts as p', (join) => join.on('p.url_hash', '=', podcastHash))
    .innerJoin('podcast_episodes as e', 'e.podcast_id', 'p.id')
    .select(['e.guid', 'e.url'])
    .where('e.key', 'in', guids.map(hashOf));
  const bearers = Map.groupBy([...(await named.execute()), ...(await listed.execute())], (bearer) => bearer.guid);
  const isShared = ({ guid, showId, feedId, episode }: ActionRow): boolean =>
    !!bearers.get(guid)?.some((other) => other.showId !== (showId ?? feedId) && other.url !== episode);
  return rows.map((row) => (isShared(row) ? { ...row, guid: null } : row));
}
