/**
 * What a migration changes on purpose in released data, by migration and table. All else must stay as it was, and new
 * tables and columns need no entry. An entry holds for the fixtures that lack its migration:
 *
 *   '007-example': {
 *     feeds: { why: 'Hashes are of the normal URL.', columns: ['url_hash'] },
 *     problems: { why: 'Those of no device are dropped.', rows: (row) => row.device_id === null },
 *   }
 *
 * `columns` may be rewritten or dropped. The `rows` picked may change, go or come; the picker's second argument holds
 * all tables of the same moment. With both, only those columns of those rows may differ.
 */
export const deliberateChanges = {};
