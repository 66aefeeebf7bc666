import { addIndex, childOf, type Migration, optionalChildOf, required, tableWithId, tableWithKey } from '../schema.ts';

export const sync: Migration = async (db, dialect) => {
  await tableWithId(db, dialect, 'devices')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('name', 'text', required)
    .addColumn('caption', 'text', required)
    .addColumn('type', 'text', required)
    .addColumn('sync_group', 'bigint')
    .addColumn('owner', 'text')
    .addColumn('app', 'text')
    .addColumn('created_at', 'bigint', required)
    .addColumn('last_seen_at', 'bigint')
    .addUniqueConstraint('devices_name', ['user_id', 'name'])
    .addUniqueConstraint('devices_owner', ['user_id', 'owner'])
    .execute();

  await tableWithId(db, dialect, 'feeds')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('url_hash', 'text', required)
    .addColumn('url', 'text', required)
    .addColumn('title', 'text')
    .addUniqueConstraint('feeds_url', ['user_id', 'url_hash'])
    .execute();
  await addIndex(db, 'feeds', ['url_hash']);

  await tableWithKey(db, dialect, 'subscriptions', ['device_id', 'feed_id'])
    .addColumn('device_id', 'bigint', childOf('devices'))
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('subscribed', 'integer', required)
    .addColumn('stamp', 'bigint', required)
    .addColumn('changed_at', 'bigint', required)
    .addColumn('writer', 'text', required)
    .addColumn('delivery', 'text', required)
    .addColumn('added', 'integer', required)
    .execute();
  await addIndex(db, 'subscriptions', ['feed_id', 'subscribed']);

  await tableWithId(db, dialect, 'episodes')
    .addColumn('user_id', 'bigint', required)
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('url', 'text', required)
    .addColumn('several_urls', 'integer', required)
    .addColumn('guid', 'text')
    .addColumn('total', 'integer')
    .addColumn('winner_id', 'bigint')
    .addColumn('winner_at', 'bigint')
    .execute();
  await addIndex(db, 'episodes', ['feed_id']);
  await addIndex(db, 'episodes', ['user_id', 'winner_at']);

  await tableWithKey(db, dialect, 'episode_keys', ['user_id', 'hash'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('hash', 'text', required)
    .addColumn('episode_id', 'bigint', required)
    .execute();

  await tableWithId(db, dialect, 'actions')
    .addColumn('user_id', 'bigint', required)
    .addColumn('episode_id', 'bigint', childOf('episodes'))
    .addColumn('fingerprint', 'bigint', required)
    .addColumn('stamp', 'bigint', required)
    .addColumn('writer', 'text', required)
    .addColumn('kind', 'text', required)
    .addColumn('at', 'bigint', required)
    .addColumn('url', 'text')
    .addColumn('device', 'text')
    .addColumn('device_id', 'bigint')
    .addColumn('started', 'integer')
    .addColumn('position', 'integer')
    .addColumn('total', 'integer')
    .addUniqueConstraint('actions_once', ['episode_id', 'fingerprint'])
    .execute();
  await addIndex(db, 'actions', ['user_id', 'stamp', 'id']);
  await addIndex(db, 'actions', ['user_id', 'at', 'id']);

  await tableWithKey(db, dialect, 'resends', ['user_id', 'reader', 'feed_id', 'episode_id'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('reader', 'text', required)
    .addColumn('feed_id', 'bigint', required)
    .addColumn('episode_id', 'bigint', required)
    .addColumn('stamp', 'bigint', required)
    .execute();

  await tableWithKey(db, dialect, 'bookmarks', ['user_id', 'reader', 'stream'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('reader', 'text', required)
    .addColumn('stream', 'text', required)
    .addColumn('since', 'bigint', required)
    .addColumn('start', 'bigint', required)
    .addColumn('cursor', 'bigint', required)
    .execute();

  await db.schema
    .createTable('settings')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('scope', 'text', required)
    .addColumn('target', 'text', required)
    .addColumn('key', 'text', required)
    .addColumn('value', 'text', required)
    .addColumn('device_id', 'bigint', optionalChildOf('devices'))
    .addColumn('feed_id', 'bigint', optionalChildOf('feeds'))
    .addColumn('episode_url', 'text')
    .addPrimaryKeyConstraint('settings_key', ['user_id', 'scope', 'target', 'key'])
    .execute();
  await addIndex(db, 'settings', ['device_id']);
  await addIndex(db, 'settings', ['feed_id']);

  await tableWithId(db, dialect, 'problems')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('device_id', 'bigint')
    .addColumn('app', 'text', required)
    .addColumn('message', 'text', required)
    .addColumn('count', 'integer', required)
    .addColumn('at', 'bigint', required)
    .execute();
  await addIndex(db, 'problems', ['user_id']);
};
