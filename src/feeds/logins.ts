import { randomToken } from '../accounts/tokens.ts';
import type { Context } from '../context.ts';
import { invalid } from '../errors.ts';
import { hashOf } from '../formats/hash.ts';
import { formatCount } from '../formats/text.ts';
import { type Login, loginIn } from '../outbound/credentials.ts';
import type { Db } from '../storage/store.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import type { Feed } from '../sync/identity/feeds.ts';
import { ensureRows, forgetUnwanted } from './podcasts.ts';

type Given = Omit<Login, 'url'>;

const MAX_LENGTH = 1_000;

function check({ name, password }: Given): void {
  if (!name && !password) throw invalid('Give the name and the password that the feed’s publisher gave you.');
  if (name.includes(':')) throw invalid('A feed’s user name cannot hold a colon.');
  if (Math.max(name.length, password.length) > MAX_LENGTH || /\p{Cc}/u.test(name + password)) {
    throw invalid(`A feed’s name and password are each one line of up to ${formatCount(MAX_LENGTH)} characters.`);
  }
}

/** Has an account's feed read with a password from now on, or without. What an earlier one unlocked is deleted. */
export async function setLogin(ctx: Context, userId: number, { id, url }: Feed, given?: Given): Promise<void> {
  if (given) check(given);
  const shared = hashOf(url);
  const url_hash = given ? shared + randomToken() : shared;
  const former = await writeAccount(ctx, userId, async ({ tx }) => {
    const gone = await tx.deleteFrom('feed_logins').where('feed_id', '=', id).returning('podcast_hash').execute();
    if (given) {
      await tx
        .insertInto('feed_logins')
        .values({ feed_id: id, podcast_hash: url_hash, ...given })
        .execute();
    }
    await ensureRows(tx, [{ url, url_hash }]);
    return gone.map((login) => login.podcast_hash);
  });
  await forgetUnwanted(ctx, [shared, ...former]);
}

/** What a podcast is read with: its account's password, or the one in its URL. */
export async function loginOf(
  db: Db,
  { url, url_hash }: { url: string; url_hash: string },
): Promise<Login | undefined> {
  const query = db.selectFrom('feed_logins').select(['name', 'password']).where('podcast_hash', '=', url_hash);
  const given = await query.executeTakeFirst();
  return given ? { url, ...given } : loginIn(url);
}

/** The name that each of an account's feeds is read under, by the feed's id. */
export async function loginNames(db: Db, userId: number): Promise<Map<number, string>> {
  const rows = await db
    .selectFrom('feed_logins as l')
    .innerJoin('feeds as f', 'f.id', 'l.feed_id')
    .select(['l.feed_id', 'l.name'])
    .where('f.user_id', '=', userId)
    .execute();
  return new Map(rows.map((row) => [row.feed_id, row.name]));
}
