import Sqlite from 'better-sqlite3';
import { newApiSession, tokenOf } from '../../src/accounts/api-sessions.ts';
import { identityOf } from '../../src/accounts/principal.ts';
import { databasePath } from '../../src/storage/sqlite.ts';

/**
 * Fills a migrated, empty SQLite database directly, as the API would take an hour. Each account gets a device, 20 feeds,
 * 250 episodes and 1,000 plays, all read. Returns each one's path, cookie and cursor.
 */
export function seedCrowd(dataDir, accounts) {
  const now = Math.floor(Date.now() / 1000);
  const db = new Sqlite(databasePath(dataDir));
  const each = (count) => `with recursive n(i) as (select 0 union all select i + 1 from n where i + 1 < ${count})`;
  db.exec(`
    pragma journal_mode = delete; pragma synchronous = off; pragma foreign_keys = off; pragma cache_size = -500000;
    begin;
    ${each(accounts)} insert into users (id, name, name_key, password_hash, session_key, admin, disabled, created_at, clock)
      select i + 1, 'u' || i, 'u' || i, '', hex(randomblob(16)), 0, 0, 1, ${now} from n;
    insert into devices (id, user_id, name, caption, type, sync_group, created_at) select id, id, 'phone', '', 'mobile', 0, 1 from users;
    insert into bookmarks select id, 'd' || id || ' antennapod', 'actions', 0, 0, ${now + 1} from users;
    ${each(accounts * 20)} insert into feeds (id, user_id, url_hash, twin_key, url)
      select i + 1, i / 20 + 1, hex(randomblob(11)), hex(randomblob(11)),
        'https://feeds.example.org/seeded-' || i || '/feed.xml' from n;
    insert into subscriptions select user_id, id, 1, 2, 2, '', 'sent', 0 from feeds;
    ${each(accounts * 250)} insert into episodes (id, user_id, feed_id, url, url_key, key, guid, total, winner_id, winner_at)
      select i + 1, i / 250 + 1, i / 250 * 20 + i % 20 + 1, 'https://media.example.org/seeded/episodes/' || i || '.mp3',
        substr(hex(randomblob(6)), 2), hex(randomblob(6)), hex(randomblob(18)), 3600, i * 4 + 4, 1700000000 + (i * 4 + 3) % 1000 from n;
    ${each(accounts * 1000)} insert into actions
        (id, user_id, episode_id, fingerprint, stamp, writer, kind, at, device, device_id, started, position, total)
      select i + 1, i / 1000 + 1, i / 4 + 1, abs(random()) >> 11, 1700000000 + i % 1000, 'd' || (i / 1000 + 1) || ' antennapod', 'play',
        1700000000 + i % 1000, 'phone', i / 1000 + 1, i % 4 * 900, i % 4 * 900 + 900, 3600 from n;
    commit;`);
  const users = db.prepare('select * from users').all();
  db.close();
  return users.map((user) => ({
    path: `/api/2/episodes/${user.name}.json`,
    cookie: `sessionid=${tokenOf({ ...newApiSession({ now: () => now }, identityOf(user), ''), deviceId: user.id })}`,
    cursor: now + 1,
  }));
}
