import { fixtureOf } from './support.ts';

/** The first release's account of awkward data, whose outcome identity.test.ts checks. */
const TWINS = fixtureOf('1.0.0').twins.userId;
const isAppsOwn = ({ reader }) => /^[dp]\d+ /.test(reader);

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
export const deliberateChanges = {
  '006-identity': {
    episode_keys: { why: 'The keys stand on the names themselves.', rows: () => true },
    episodes: [
      { why: 'A name has one URL.', columns: ['several_urls'] },
      {
        why: 'Winners are worked out anew, and kept on the name that leads.',
        columns: ['total', 'winner_id', 'winner_at'],
        rows: (row) => row.user_id === TWINS,
      },
    ],
    actions: [
      { why: 'A media URL stands on the name, and a reader’s key names its app.', columns: ['url', 'writer'] },
      { why: '0/0/0 has no position.', columns: ['started', 'position'], rows: (row) => !row.position && !row.total },
    ],
    subscriptions: { why: 'A reader’s key names its app.', columns: ['writer'] },
    bookmarks: { why: 'Each is copied for the apps that may be its reader.', rows: isAppsOwn },
    resends: { why: 'Each is copied for the apps that may be its reader.', rows: isAppsOwn },
    podcasts: { why: 'Each feed is read whole once more.', columns: ['etag', 'last_modified'] },
  },
  '008-notes': {
    podcast_episodes: { why: 'Descriptions are kept compressed, with the notes.', columns: ['description'] },
  },
};

/** Values that a release had as its default. They mean what they did, but the default is now another. */
export const formerDefaults = [{ why: 'The default takes IPv6 too.', env: { HOST: '0.0.0.0' } }];
