import { addIndex, childOf, type Migration, optionalChildOf, required, tableWithId, tableWithKey } from '../schema.ts';

export const openPodcast: Migration = async (db, dialect) => {
  await tableWithId(db, dialect, 'feed_guids')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('guid', 'text', required)
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('from_at', 'bigint')
    .addColumn('until_at', 'bigint')
    .addColumn('stamp', 'bigint', required)
    .addUniqueConstraint('feed_guids_guid', ['user_id', 'guid'])
    .execute();
  await addIndex(db, 'feed_guids', ['feed_id', 'until_at']);

  await tableWithKey(db, dialect, 'feed_marks', ['feed_id'])
    .addColumn('feed_id', 'bigint', childOf('feeds'))
    .addColumn('moved_to', 'bigint', optionalChildOf('feeds'))
    .addColumn('changed_at', 'bigint', required)
    .addColumn('deleted_at', 'bigint')
    .addColumn('stamp', 'bigint', required)
    .addColumn('writer', 'text', required)
    .addColumn('others_stamp', 'bigint', required)
    .execute();
  await addIndex(db, 'feed_marks', ['moved_to']);

  await tableWithKey(db, dialect, 'dated_bookmarks', ['user_id', 'reader'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('reader', 'text', required)
    .addColumn('since', 'bigint', required)
    .addColumn('start', 'bigint', required)
    .addColumn('cursor', 'bigint', required)
    .execute();

  await tableWithId(db, dialect, 'deletions')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('at', 'bigint', required)
    .execute();
  await addIndex(db, 'deletions', ['user_id']);
};
