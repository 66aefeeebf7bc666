import { episodeItems, feedItem, secondsOf, skipped } from '../../formats/library/items.ts';
import { type AppSchema, PASSWORDS_LEFT } from './app-database.ts';

/** The app's own rule. Its `is_new` proves nothing: most episodes of a new subscription start as old. */
const isFinished = (position: number, length: number): boolean =>
  position > 0 && length > 0 && position >= Math.min(length - 10, length * 0.99);

export const gpodder: AppSchema = {
  name: 'gPodder’s database',
  tables: ['podcast', 'episode'],
  *items(db) {
    const columns = db.columns('podcast', ['id', 'url'], ['title', 'auth_username']);
    for (const row of db.rows(`select ${columns} from podcast order by id`)) {
      yield feedItem(row.podcast_url, row.podcast_title);
      if (row.podcast_auth_username) yield PASSWORDS_LEFT;
    }
    const required = ['podcast_id', 'url', 'total_time', 'current_position', 'current_position_updated'];
    const query = `
      select ${db.columns('podcast', ['url'])}, ${db.columns('episode', required, ['guid', 'last_playback'])}
      from episode left join podcast on podcast.id = episode.podcast_id`;
    for (const row of db.rows(query)) {
      const [position, length] = [secondsOf(row.episode_current_position), secondsOf(row.episode_total_time)];
      const openedAt = secondsOf(row.episode_last_playback);
      if (openedAt && !position)
        yield skipped('episodes', 'was opened in a player that reported no position', row.episode_url);
      yield* episodeItems(
        { podcast: row.podcast_url, episode: row.episode_url, guid: row.episode_guid },
        {
          played: isFinished(position, length),
          position,
          length,
          at: secondsOf(row.episode_current_position_updated) || openedAt,
        },
      );
    }
  },
};
