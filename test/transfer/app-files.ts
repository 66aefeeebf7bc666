import Sqlite from 'better-sqlite3';
import { readFileSync } from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { feed, media } from './helpers.ts';

// Every table and column of AntennaPod's schema 3110000 and gPodder's schema 8, with their types.

const ANTENNAPOD = {
  Feeds: {
    text: 'title custom_title file_url download_url link description payment_link last_update language author image_url type feed_identifier username password include_filter exclude_filter next_page_link hide sort_order tags',
    integer:
      'downloaded auto_download minimal_duration_filter keep_updated is_paged last_update_failed auto_delete_action feed_skip_silence feed_volume_adaption feed_skip_intro feed_skip_ending episode_notification state new_episodes_action',
    real: 'feed_playback_speed',
  },
  FeedItems: {
    text: 'title link description payment_link item_identifier image_url podcastindex_chapter_url podcastindex_transcript_type podcastindex_transcript_url social_interact_url',
    integer: 'pubDate read media feed has_simple_chapters auto_download',
  },
  FeedMedia: {
    text: 'file_url download_url mime_type',
    integer:
      'duration downloaded position filesize playback_completion_date feeditem played_duration has_embedded_picture last_played_time',
  },
  DownloadLog: { text: 'reason_detailed title', integer: 'feedfile feedfile_type reason successful completion_date' },
  Queue: { integer: 'feeditem feed' },
  SimpleChapters: { text: 'title link image_url', integer: 'start feeditem' },
  Favorites: { integer: 'feeditem feed' },
};

const GPODDER = {
  podcast: {
    text: 'title url link description cover_url auth_username auth_password http_last_modified http_etag download_folder section payment_url',
    integer: 'auto_archive_episodes pause_subscription download_strategy sync_to_mp3_player',
    blob: 'cover_thumb',
  },
  episode: {
    text: 'title description url guid link mime_type download_filename payment_url description_html episode_art_url chapters',
    integer:
      'podcast_id published file_size state is_new archive total_time current_position current_position_updated last_playback',
  },
  version: { integer: 'version' },
};

/** The bytes of a database with those tables and rows, after the SQL in `then`. */
export function database(path, schema, rows, then = '') {
  const db = new Sqlite(path);
  db.exec('pragma journal_mode = wal; pragma synchronous = off; begin');
  for (const [table, types] of Object.entries(schema)) {
    const columns = Object.entries(types).flatMap(([type, names]) => names.split(' ').map((name) => `${name} ${type}`));
    db.exec(`create table ${table} (id integer primary key, ${columns.join()})`);
    for (const row of rows[table] ?? []) {
      const names = Object.keys(row);
      db.prepare(`insert into ${table} (${names.join()}) values (${names.map((name) => `@${name}`).join()})`).run(row);
    }
  }
  db.exec(`commit; ${then}`).close();
  return readFileSync(path);
}

/** 2025-02-01T08:00:00Z. */
export const AT = 1_738_396_800;
export const PASSWORD = 'the feed’s password';
const NOTES = 'Links:\nhttps://sponsor.example/offer\nThanks';

export function antennapodBackup(path, then = '') {
  const episodes = [
    [1, 0, { position: 600_400, last_played_time: AT * 1000 }],
    [1, 1, { position: 0, last_played_time: (AT - 50) * 1000, playback_completion_date: AT * 1000 }],
    [1, 1, { position: 0, duration: 0, last_played_time: 0 }],
    [1, -1, { position: 0 }],
    [2, 0, { position: 30_000, last_played_time: AT * 1000 }],
    [3, 1, { position: 0, download_url: 'content://music/1.mp3' }],
  ];
  const rows = {
    Feeds: [
      {
        title: 'Tea',
        custom_title: 'My tea',
        download_url: feed('tea'),
        state: 0,
        username: 'ann',
        password: PASSWORD,
      },
      { title: 'Archived', download_url: feed('archived'), state: 2 },
      { title: 'Audiobooks', download_url: 'antennapod_local:content://music', state: 0 },
    ],
    FeedItems: episodes.map(([feed, read], n) => ({ feed, read, item_identifier: `ep-${n + 1}`, description: NOTES })),
    FeedMedia: episodes.map(([, , more], n) => ({
      feeditem: n + 1,
      download_url: media(n + 1),
      duration: 3_600_000,
      ...more,
    })),
    Favorites: [{ feeditem: 4, feed: 1 }],
    Queue: [
      { id: 0, feeditem: 4, feed: 1 },
      { id: 1, feeditem: 1, feed: 1 },
    ],
  };
  return database(path, ANTENNAPOD, rows, `pragma user_version = 3110000; ${then}`);
}

export function gpodderDatabase(path) {
  const episode = (n, more) => ({
    podcast_id: 1,
    url: media(n),
    guid: `ep-${n}`,
    description: NOTES,
    is_new: 0,
    total_time: 3600,
    current_position: 0,
    ...more,
  });
  return database(path, GPODDER, {
    version: [{ version: 8 }],
    podcast: [{ title: 'Tea', url: feed('tea'), auth_username: 'ann', auth_password: PASSWORD }],
    episode: [
      episode(1, { current_position: 600, current_position_updated: AT + 0.5 }),
      episode(2, { current_position: 3565, current_position_updated: AT }),
      episode(3, {}),
      episode(4, { last_playback: AT }),
    ],
  });
}

export const overcastExport = `<?xml version="1.0" encoding="utf-8"?>
<opml version="1.0"><head><title>Overcast Podcast Subscriptions</title></head><body>
<outline text="playlists"><outline type="podcast-playlist" title="All" smart="1" sorting="chronological"/></outline>
<outline text="feeds">
  <outline type="rss" overcastId="1" title="Tea" xmlUrl="${feed('tea')}" subscribed="1">
    <outline type="podcast-episode" overcastId="11" url="https://tea.example/1" enclosureUrl="${media(1)}" userUpdatedDate="2025-02-01T03:00:00-05:00" progress="600" userRecommendedDate="2025-02-01T03:00:00-05:00"/>
    <outline type="podcast-episode" overcastId="12" enclosureUrl="${media(2)}" userUpdatedDate="2025-02-01T03:00:00-05:00" played="1"/>
    <outline type="podcast-episode" overcastId="13" enclosureUrl="${media(3)}" userUpdatedDate="2025-02-01T03:00:00-05:00" userDeleted="1"/>
  </outline>
  <outline type="rss" overcastId="2" title="Dropped" xmlUrl="${feed('dropped')}">
    <outline type="podcast-episode" overcastId="21" enclosureUrl="${media(4)}" userUpdatedDate="2020-02-01T03:00:00-05:00" played="1" userDeleted="1"/>
  </outline>
</outline></body></opml>`;

function numbers(...fields) {
  return Buffer.concat(fields.map(([size, value]) => Buffer.from(Uint32Array.of(value).buffer, 0, size)));
}

/** A zip of the files. `claims` overrides what its headers say of each. */
export function zipOf(files, claims = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes);
    const { size = bytes.length, checksum = crc32(bytes), flags = 0x800 } = claims;
    const shared = numbers(
      [2, 20],
      [2, flags],
      [2, 8],
      [4, 0],
      [4, checksum],
      [4, packed.length],
      [4, size],
      [2, name.length],
      [2, 0],
    );
    bodies.push(Buffer.concat([numbers([4, 0x04034b50]), shared, name, packed]));
    directory.push(
      Buffer.concat([numbers([4, 0x02014b50], [2, 20]), shared, Buffer.alloc(10), numbers([4, offset]), name]),
    );
    offset += bodies.at(-1).length;
  }
  const [count, listing] = [directory.length, Buffer.concat(directory)];
  const end = numbers([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, listing.length], [4, offset], [2, 0]);
  return Buffer.concat([...bodies, listing, end]);
}
