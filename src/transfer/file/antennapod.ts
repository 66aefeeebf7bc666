import {
  episodeItems,
  feedItem,
  type LibraryItem,
  type RawName,
  secondsOf,
  skipped,
  type Standing,
  whenNamed,
} from '../../formats/library/items.ts';
import { cleanLine } from '../../formats/text.ts';
import { type AppDatabase, type AppSchema, PASSWORDS_LEFT, type Row } from './app-database.ts';

const SUBSCRIBED = 0;
const PLAYED = 1;
const MILLISECONDS = 1_000;

function* feeds(db: AppDatabase): Generator<LibraryItem> {
  const columns = db.columns('Feeds', ['id', 'download_url'], ['title', 'custom_title', 'state', 'username']);
  for (const row of db.rows(`select ${columns} from Feeds order by id`)) {
    const [url, title] = [row.Feeds_download_url, row.Feeds_custom_title ?? row.Feeds_title];
    if (String(url).startsWith('antennapod_local:')) {
      yield skipped('feeds', 'is a folder on the phone', '', cleanLine(typeof title === 'string' ? title : ''));
      continue;
    }
    // The other states are "only looked at" and "archived". Before version 3.5 there were none.
    yield feedItem(url, title, (row.Feeds_state ?? SUBSCRIBED) === SUBSCRIBED);
    if (row.Feeds_username) yield PASSWORDS_LEFT;
  }
}

const episodeColumns = (db: AppDatabase): string =>
  [
    db.columns('Feeds', ['download_url']),
    db.columns('FeedItems', ['id', 'feed', 'read'], ['item_identifier']),
    db.columns(
      'FeedMedia',
      ['feeditem', 'download_url', 'position', 'duration'],
      ['last_played_time', 'playback_completion_date'],
    ),
  ].join();

const nameOf = (row: Row): RawName => ({
  podcast: row.Feeds_download_url,
  episode: row.FeedMedia_download_url,
  guid: row.FeedItems_item_identifier,
});

function standingOf(row: Row): Standing {
  const times = [row.FeedMedia_last_played_time, row.FeedMedia_playback_completion_date];
  return {
    played: row.FeedItems_read === PLAYED,
    position: secondsOf(row.FeedMedia_position, MILLISECONDS),
    length: secondsOf(row.FeedMedia_duration, MILLISECONDS),
    at: Math.max(...times.map((time) => secondsOf(time, MILLISECONDS))),
  };
}

/** The joins keep an item without media, and media without an item, so that either is reported. */
function* episodes(db: AppDatabase): Generator<LibraryItem> {
  const starred = db.has('Favorites') ? `select ${db.columns('Favorites', ['feeditem'])} from Favorites` : '';
  const query = `
    select ${episodeColumns(db)}, FeedItems.id in (${starred}) as starred
    from FeedMedia full join FeedItems on FeedItems.id = FeedMedia.feeditem left join Feeds on Feeds.id = FeedItems.feed`;
  for (const row of db.rows(query)) yield* episodeItems(nameOf(row), standingOf(row), row.starred === 1);
}

/** An entry's id is its place. */
function* queue(db: AppDatabase): Generator<LibraryItem> {
  const query = `
    select ${episodeColumns(db)}, ${db.columns('Queue', ['id', 'feeditem'])}
    from Queue left join FeedItems on FeedItems.id = Queue.feeditem
    left join FeedMedia on FeedMedia.feeditem = FeedItems.id left join Feeds on Feeds.id = FeedItems.feed
    order by Queue.id`;
  for (const row of db.rows(query)) {
    const { played, at } = standingOf(row);
    yield* whenNamed(nameOf(row), (name) => [['queued', { ...name, finishedAt: played ? at : undefined }]]);
  }
}

export const antennapod: AppSchema = {
  name: 'AntennaPod’s database',
  tables: ['Feeds', 'FeedItems', 'FeedMedia'],
  *items(db) {
    yield* feeds(db);
    yield* episodes(db);
    if (db.has('Queue')) yield* queue(db);
  },
};
