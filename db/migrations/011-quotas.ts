import type { Migration } from '../schema.ts';

export const quotas: Migration = async (db) => {
  for (const name of ['history_size', 'history_stamp']) {
    await db.schema
      .alterTable('users')
      .addColumn(name, 'bigint', (column) => column.notNull().defaultTo(0))
      .execute();
  }
};
