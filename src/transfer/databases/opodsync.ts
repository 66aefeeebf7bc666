import type { Database } from 'better-sqlite3';
import { parseTime } from '../../formats/time.ts';
import { type Fields, fieldsOf } from '../merge/foreign.ts';
import { batchesOf, columnsOf, rowsOf, type SourceSchema, type SourceUser } from './source.ts';

/** The rest of what an app sent, which oPodSync keeps as JSON. */
function sentFields({ data }: Fields): Fields {
  try {
    return fieldsOf(JSON.parse(String(data)));
  } catch {
    return {};
  }
}

function feedsOf(db: Database, userId: unknown): Fields[] {
  // Its first versions had no table of feeds.
  const title = columnsOf(db, 'feeds').includes('title') ? '(select title from feeds where feed_url = s.url)' : 'null';
  const query = `select url, ${title} as title from subscriptions s where user = ? and deleted = 0 order by id`;
  return rowsOf(db, query, userId);
}

function* actionsOf(db: Database, userId: unknown): Generator<Fields[]> {
  const ids = rowsOf(db, 'select id from episodes_actions where user = ? order by id', userId);
  const byId = `
    select s.url as podcast, a.url as episode, a.action, a.changed, a.data
    from episodes_actions a left join subscriptions s on s.id = a.subscription where a.id = ?`;
  for (const rows of batchesOf(db, ids, byId)) {
    yield rows.map((row) => {
      const sent = sentFields(row);
      // `changed` is the time of arrival where the app sent none.
      return { ...sent, ...row, timestamp: parseTime(sent.timestamp) ?? row.changed };
    });
  }
}

function userOf(db: Database, { id, name, password, token }: Fields): SourceUser {
  return {
    name: String(name),
    passwordHash: String(password),
    key: String(id),
    notes: token ? ['The gPodder user name with a token (NAME__TOKEN) is not carried over. Use the plain name.'] : [],
    devices: () =>
      rowsOf(db, 'select deviceid, data from devices where user = ? order by id', id).map((row) => ({
        ...sentFields(row),
        id: row.deviceid,
      })),
    feeds: () => feedsOf(db, id),
    removals: () => rowsOf(db, 'select url from subscriptions where user = ? and deleted <> 0 order by id', id),
    actions: () => actionsOf(db, id),
  };
}

export const opodsync: SourceSchema = {
  product: 'oPodSync',
  tables: {
    users: ['id', 'name', 'password'],
    devices: ['id', 'user', 'deviceid', 'data'],
    subscriptions: ['id', 'user', 'url', 'deleted'],
    episodes_actions: ['id', 'user', 'subscription', 'url', 'changed', 'action', 'data'],
  },
  // Every column, since `token` came with a later version.
  users: (db) => rowsOf(db, 'select * from users order by id').map((row) => userOf(db, row)),
};
