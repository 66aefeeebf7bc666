// Upgrades the first release's database, with a million more actions in it.
import { earmark } from '../support/command.ts';
import { copyOf, fixtureOf } from '../upgrade/support.ts';
import { runSql } from '../upgrade/tables.ts';
import { hardware } from './load.ts';

const numbers = (count) => `with recursive n(i) as (select 0 union all select i + 1 from n where i < ${count - 1})`;
const FIRST = 1000;

// 100 accounts of 100 feeds, a tenth of them twins with the same episodes; 20 episodes a feed; 5 actions an episode.
const show = (feed) => `(${feed} - case when ${feed} % 20 = 1 then 1 else 0 end)`;
const { env, remove } = await copyOf(fixtureOf('1.0.0'));
await runSql(
  env,
  `${numbers(100)} insert into users (id, name, name_key, password_hash, session_key, admin, disabled, created_at, clock)
    select ${FIRST} + i, 'u' || i, 'u' || i, '', '', 0, 0, 1, 1 from n;
  ${numbers(10_000)} insert into feeds (id, user_id, url_hash, url) select ${FIRST} + i, ${FIRST} + i / 100, 'hash' || i,
    case when i % 20 = 1 then 'http' else 'https' end || '://feeds.example.org/' || ${show('i')} from n;
  ${numbers(200_000)} insert into episodes (id, user_id, feed_id, url, several_urls, guid, total, winner_id, winner_at)
    select ${FIRST} + i, ${FIRST} + i / 2000, ${FIRST} + i / 20, 'https://media.example.org/' || ${show('i / 20')} || '/' || (i % 20),
    0, 'guid ' || (i % 20), 3600, ${FIRST} + i * 5 + 4, i * 5 + 4 from n;
  ${numbers(1_000_000)} insert into actions (id, user_id, episode_id, fingerprint, stamp, writer, kind, at, url, started, position, total)
    select ${FIRST} + i, ${FIRST} + i / 10000, ${FIRST} + i / 5, i, 1, '', 'play', i,
    case when i % 50 = 0 then 'https://media.example.org/moved/' || i end, 0, 1 + i % 3600, 3600 from n`,
);

try {
  const start = performance.now();
  const { code, stderr } = await earmark(['user', 'list'], { env });
  if (code !== 0) throw new Error(stderr);
  console.log(`${hardware()}\nBacked up and upgraded in ${((performance.now() - start) / 1000).toFixed(1)} s`);
} finally {
  await remove();
}
