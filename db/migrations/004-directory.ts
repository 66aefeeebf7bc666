import type { ColumnDefinitionBuilder } from 'kysely';
import { addIndex, childOf, type Migration, required, tableWithId, tableWithKey } from '../schema.ts';

const startsAs =
  (value: number | string) =>
  (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
    column.notNull().defaultTo(value);

export const directory: Migration = async (db, dialect) => {
  await tableWithId(db, dialect, 'podcasts')
    .addColumn('url_hash', 'text', required)
    .addColumn('secret_url', 'integer', required)
    .addColumn('blocked', 'integer', startsAs(0))
    .addColumn('sharers', 'integer', startsAs(0))
    .addColumn('named_sharers', 'integer', startsAs(0))
    .addColumn('host', 'text', required)
    .addColumn('due_at', 'bigint', startsAs(0))
    .addColumn('planned_at', 'bigint', startsAs(0))
    .addColumn('lease', 'text')
    .addColumn('checked_at', 'bigint')
    .addColumn('fetched_at', 'bigint')
    .addColumn('failures', 'integer', startsAs(0))
    .addColumn('last_episode_id', 'bigint', startsAs(0))
    .addColumn('url', 'text', required)
    .addColumn('failure', 'text')
    .addColumn('etag', 'text')
    .addColumn('last_modified', 'text')
    .addColumn('redirects', 'text')
    .addColumn('new_url', 'text')
    .addColumn('title', 'text')
    .addColumn('author', 'text')
    .addColumn('website', 'text')
    .addColumn('language', 'text')
    .addColumn('guid', 'text')
    .addColumn('artwork_url', 'text')
    .addColumn('logo_key', 'text')
    .addColumn('logo_due_at', 'bigint')
    .addColumn('title_words', 'text', startsAs(''))
    .addColumn('words', 'text', startsAs(''))
    .addColumn('listed_as', 'text')
    .addColumn('listed_words', 'text', startsAs(''))
    .addColumn('description', 'text')
    .addUniqueConstraint('podcasts_url', ['url_hash'])
    .execute();
  for (const column of ['sharers', 'due_at', 'planned_at', 'lease', 'logo_key', 'logo_due_at']) {
    await addIndex(db, 'podcasts', [column]);
  }

  await tableWithId(db, dialect, 'podcast_episodes')
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('key', 'text', required)
    .addColumn('digest', 'text', required)
    .addColumn('url_hash', 'text', required)
    .addColumn('released', 'bigint', required)
    .addColumn('duration', 'bigint')
    .addColumn('url', 'text', required)
    .addColumn('media_type', 'text')
    .addColumn('guid', 'text')
    .addColumn('title', 'text')
    .addColumn('link', 'text')
    .addColumn('description', 'text')
    .addUniqueConstraint('podcast_episodes_key', ['podcast_id', 'key'])
    .execute();
  await addIndex(db, 'podcast_episodes', ['podcast_id', 'id']);
  await addIndex(db, 'podcast_episodes', ['podcast_id', 'url_hash']);
  await addIndex(db, 'podcast_episodes', ['podcast_id', 'released', 'id']);

  await tableWithKey(db, dialect, 'podcast_tags', ['podcast_id', 'tag'])
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('tag', 'text', required)
    .addColumn('title', 'text', required)
    .execute();
  await addIndex(db, 'podcast_tags', ['tag']);

  await db.schema
    .createTable('logos')
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('size', 'integer', required)
    .addColumn('media_type', 'text', required)
    .addColumn('image', dialect === 'sqlite' ? 'blob' : 'bytea', required)
    .addPrimaryKeyConstraint('logos_key', ['podcast_id', 'size'])
    .execute();

  await tableWithKey(db, dialect, 'announcements', ['device_id', 'podcast_id', 'stamp'])
    .addColumn('device_id', 'bigint', childOf('devices'))
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('stamp', 'bigint', required)
    .addColumn('since', 'bigint', required)
    .addColumn('after_id', 'bigint', required)
    .addColumn('last_id', 'bigint', required)
    .execute();
  await addIndex(db, 'announcements', ['podcast_id']);

  await tableWithKey(db, dialect, 'sharers', ['user_id'])
    .addColumn('user_id', 'bigint', required)
    .addColumn('clock', 'bigint', required)
    .execute();
  await addIndex(db, 'settings', ['key', 'user_id']);

  await tableWithKey(db, dialect, 'shares', ['user_id', 'podcast_id'])
    .addColumn('user_id', 'bigint', required)
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('named', 'integer', required)
    .execute();
  await addIndex(db, 'shares', ['podcast_id', 'named']);

  await tableWithKey(db, dialect, 'rankings', ['day', 'podcast_id'])
    .addColumn('day', 'integer', required)
    .addColumn('podcast_id', 'bigint', childOf('podcasts'))
    .addColumn('position', 'integer', required)
    .addColumn('subscribers', 'integer', required)
    .execute();
  await addIndex(db, 'rankings', ['podcast_id']);

  await tableWithId(db, dialect, 'catalogue')
    .addColumn('url_hash', 'text', required)
    .addColumn('url', 'text', required)
    .addColumn('title', 'text')
    .addColumn('description', 'text')
    .addColumn('link', 'text')
    .addColumn('inserted_at', 'bigint', required)
    .addUniqueConstraint('catalogue_url', ['url_hash'])
    .execute();

  await tableWithId(db, dialect, 'podcast_lists')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('name', 'text', required)
    .addColumn('title', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addUniqueConstraint('podcast_lists_name', ['user_id', 'name'])
    .execute();

  await db.schema
    .createTable('podcast_list_entries')
    .addColumn('list_id', 'bigint', childOf('podcast_lists'))
    .addColumn('position', 'integer', required)
    .addColumn('url_hash', 'text', required)
    .addColumn('url', 'text', required)
    .addPrimaryKeyConstraint('podcast_list_entries_key', ['list_id', 'position'])
    .execute();
  await addIndex(db, 'podcast_list_entries', ['url_hash']);
};
