import { addIndex, childOf, type Migration, optionalChildOf, required, tableWithId, tableWithKey } from '../schema.ts';

export const accounts: Migration = async (db, dialect) => {
  await tableWithId(db, dialect, 'users')
    .addColumn('name', 'text', required)
    .addColumn('name_key', 'text', (column) => column.notNull().unique())
    .addColumn('password_hash', 'text', required)
    .addColumn('session_key', 'text', required)
    .addColumn('admin', 'integer', required)
    .addColumn('disabled', 'integer', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('clock', 'bigint', required)
    .addColumn('written_at', 'bigint', (column) => column.notNull().defaultTo(0))
    .execute();
  await addIndex(db, 'users', ['written_at', 'id']);
  await addIndex(db, 'users', ['admin']);

  await tableWithId(db, dialect, 'app_passwords')
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('name', 'text', required)
    .addColumn('hash', 'text', (column) => column.notNull().unique())
    .addColumn('session_key', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('last_used_at', 'bigint')
    .execute();
  await addIndex(db, 'app_passwords', ['user_id']);

  await tableWithKey(db, dialect, 'api_sessions', ['id'])
    .addColumn('id', 'text', required)
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('app_password_id', 'bigint', optionalChildOf('app_passwords'))
    .addColumn('device_id', 'bigint')
    .addColumn('app', 'text', required)
    .addColumn('ended', 'integer', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('last_used_at', 'bigint', required)
    .execute();
  await addIndex(db, 'api_sessions', ['user_id']);
  await addIndex(db, 'api_sessions', ['app_password_id']);

  await tableWithKey(db, dialect, 'login_failures', ['key'])
    .addColumn('key', 'text', required)
    .addColumn('count', 'integer', required)
    .addColumn('last_at', 'bigint', required)
    .execute();
};
