import type { Database } from 'better-sqlite3';
import type { Fields } from '../merge/foreign.ts';
import { batchesOf, rowsOf, type SourceSchema, type SourceUser } from './source.ts';

// It keeps one action an episode, with no time where it could not read the app's; `modified` is when it arrived.
const ACTION_BY_ID = `
  select podcast, episode, guid, device, action, coalesce(timestamp, modified) as timestamp, started, position, total
  from episodes where rowid = ?`;

function userOf(db: Database, { username, pwhash }: Fields): SourceUser {
  const rows = (query: string): Fields[] => rowsOf(db, query, username);
  return {
    name: String(username),
    passwordHash: String(pwhash),
    key: '',
    notes: [],
    devices: () => rows('select id, caption, type from devices where username = ? order by rowid'),
    feeds: () => rows('select url from subscriptions where username = ? and deleted is null order by rowid'),
    removals: () => rows('select url from subscriptions where username = ? and deleted is not null order by rowid'),
    actions: () =>
      batchesOf(db, rows('select rowid as id from episodes where username = ? order by modified, rowid'), ACTION_BY_ID),
  };
}

/** Its `users` are those that apps sign in as. Its `accounts` only open its own pages, and hold no data. */
export const gopodder: SourceSchema = {
  product: 'goPodder',
  tables: {
    users: ['username', 'pwhash'],
    devices: ['id', 'username', 'caption', 'type'],
    subscriptions: ['username', 'url', 'deleted'],
    episodes: 'username device podcast episode timestamp guid action started position total modified'.split(' '),
  },
  users: (db) => rowsOf(db, 'select username, pwhash from users order by rowid').map((row) => userOf(db, row)),
};
