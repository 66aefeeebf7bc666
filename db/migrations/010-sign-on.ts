import { childOf, type Migration, required, tableWithKey } from '../schema.ts';

export const signOn: Migration = async (db, dialect) => {
  await tableWithKey(db, dialect, 'sign_on_identities', ['issuer', 'subject'])
    .addColumn('issuer', 'text', required)
    .addColumn('subject', 'text', required)
    .addColumn('user_id', 'bigint', (column) => childOf('users')(column).unique())
    .addColumn('label', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .execute();
};
