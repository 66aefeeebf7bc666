import { type RawBuilder, sql, type SqlBool } from 'kysely';

export interface Holding {
  user_id: number;
  podcast_id: number;
}

/** Picks holdings by their account, or by `podcasts as p`. */
type Filter = (account: RawBuilder<number>) => RawBuilder<SqlBool>;

const IS_SUBSCRIBED = sql`exists (select 1 from subscriptions s where s.feed_id = f.id and s.subscribed = 1)`;

/**
 * The podcasts that accounts have the server read, by subscribing, listing or sharing. A pair may come more than once.
 * The first two parts are the cases of `podcastHash` in sync/identity, a layer above: without a password, and with one.
 */
export const holdings = (filter: Filter): RawBuilder<Holding> => sql`
  select f.user_id, p.id as podcast_id from feeds f join podcasts p on p.url_hash = f.url_hash
  where ${filter(sql.ref('f.user_id'))} and ${IS_SUBSCRIBED}
  and not exists (select 1 from feed_logins l where l.feed_id = f.id)
  union all
  select f.user_id, p.id from feeds f join feed_logins l on l.feed_id = f.id
  join podcasts p on p.url_hash = l.podcast_hash where ${filter(sql.ref('f.user_id'))} and ${IS_SUBSCRIBED}
  union all
  select o.user_id, p.id from podcast_lists o join podcast_list_entries e on e.list_id = o.id
  join podcasts p on p.url_hash = e.url_hash where ${filter(sql.ref('o.user_id'))}
  union all
  select h.user_id, p.id from shares h join podcasts p on p.id = h.podcast_id where ${filter(sql.ref('h.user_id'))}`;
