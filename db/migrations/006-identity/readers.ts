import { sql } from 'kysely';
import type { AnyDb } from './rows.ts';

/** As devices recorded them. */
const RECOGNISED = ['AntennaPod', 'Kasts', 'gPodder', 'Cardo', 'Music Assistant'];
const NEWLY_RECOGNISED = ['GNOME Podcasts', 'FocusPodcast', 'Podium', 'YourPods', 'cliamp'];

/** A recognised app's reader was a device or an app password, and is now that together with the app. */
export async function rekeyReaders(db: AnyDb): Promise<void> {
  const apps = sql`select user_id, 'd' || id as old_key, ' ' || lower(app) as suffix from devices where app in (${sql.join(RECOGNISED)})`;
  // What it wrote since its last read must not come back to it as another's.
  await sql`update actions set writer = actions.writer || d.suffix from (${apps}) as d
    join bookmarks b on b.user_id = d.user_id and b.reader = d.old_key and b.stream = 'actions'
    where actions.user_id = d.user_id and actions.stamp >= b.start and actions.writer = d.old_key`.execute(db);
  await sql`update subscriptions set writer = writer || d.suffix from (${apps}) as d
    where writer = d.old_key and d.old_key = 'd' || device_id`.execute(db);

  // Which app used a password is not known, and a device's may be misnamed after another program's read.
  const suffixes = sql.join([...RECOGNISED, ...NEWLY_RECOGNISED].map((name) => sql`(${` ${name.toLowerCase()}`})`));
  for (const [table, columns] of [
    ['bookmarks', 'stream, since, start, cursor'],
    ['resends', 'feed_id, episode_id, stamp'],
  ] as const) {
    await sql`insert into ${sql.table(table)} (user_id, reader, ${sql.raw(columns)})
      select t.user_id, t.reader || app.column1, ${sql.raw(columns)} from ${sql.table(table)} t, (values ${suffixes}) as app
      where (t.reader like 'd%' or t.reader like 'p%') and not exists (
        select 1 from (${apps}) as d where d.user_id = t.user_id and d.old_key = t.reader and d.suffix != app.column1
      )`.execute(db);
  }
}
