import { type Expression, type RawBuilder, sql } from 'kysely';
import { hashOf } from '../../formats/hash.ts';

// Accounts share what is read at a URL, unless one has given a password for it. Every query that goes between an
// account's feed and a podcast takes its rule from here, over `feeds as f`.

/** The `url_hash` of the podcast that the feed's account sees. */
export const podcastHash: RawBuilder<string> = sql`coalesce(
  (select l.podcast_hash from feed_logins l where l.feed_id = f.id), f.url_hash)`;

const HASH_LENGTH = sql.lit(hashOf('').length);

/** Whether the feed's account sees the podcast with this `url_hash`. The first test only lets the query use an index. */
export const seesPodcast = (hash: Expression<string> | string): RawBuilder<boolean> =>
  sql`(f.url_hash = substr(${hash}, 1, ${HASH_LENGTH}) and ${podcastHash} = ${hash})`;
