import { addIndex, childOf, type Migration, optionalChildOf, required, tableWithId, tableWithKey } from '../schema.ts';

export const web: Migration = async (db, dialect) => {
  await tableWithKey(db, dialect, 'web_secrets', ['name'])
    .addColumn('name', 'text', required)
    .addColumn('value', 'text', required)
    .execute();

  await tableWithId(db, dialect, 'browser_sessions')
    .addColumn('hash', 'text', (column) => column.notNull().unique())
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('session_key', 'text', required)
    .addColumn('browser', 'text', required)
    .addColumn('data', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('last_used_at', 'bigint', required)
    .execute();
  await addIndex(db, 'browser_sessions', ['user_id']);

  await tableWithId(db, dialect, 'one_time_links')
    .addColumn('hash', 'text', (column) => column.notNull().unique())
    .addColumn('kind', 'text', required)
    .addColumn('user_id', 'bigint', optionalChildOf('users'))
    .addColumn('note', 'text', required)
    .addColumn('expires_at', 'bigint', required)
    .execute();

  await tableWithKey(db, dialect, 'login_flows', ['poll_hash'])
    .addColumn('poll_hash', 'text', required)
    .addColumn('login_hash', 'text', (column) => column.notNull().unique())
    .addColumn('app', 'text', required)
    .addColumn('network', 'text', required)
    .addColumn('app_password_id', 'bigint', optionalChildOf('app_passwords'))
    .addColumn('expires_at', 'bigint', required)
    .execute();

  await tableWithKey(db, dialect, 'imports', ['user_id'])
    .addColumn('user_id', 'bigint', childOf('users'))
    .addColumn('token', 'text', required)
    .addColumn('state', 'text', required)
    .addColumn('report', 'text', required)
    .addColumn('updated_at', 'bigint', required)
    .execute();
};
