import { useServer } from '../support/server.ts';

const server = useServer();

/** For each exported table, the columns that the file carries, and after the bar those that an import makes anew. */
const exported = {
  devices:
    'name caption type sync_group owner app created_at last_seen_at | id user_id signed_in_with last_problem_id tour tour_at',
  feeds: 'url title show_id joined_by | id user_id url_hash twin_key',
  feeds_apart: 'feed_id other_id |',
  subscriptions: 'device_id feed_id subscribed changed_at added | stamp writer delivery',
  episodes: 'feed_id url guid | id user_id url_key key same_as total winner_id winner_at reset_id reset_at',
  actions: 'episode_id fingerprint kind at device device_id started position total | id user_id stamp writer sent_at',
  settings: 'scope key value device_id feed_id episode_url | user_id target',
  podcast_lists: 'title created_at | id user_id name',
  podcast_list_entries: 'list_id position url | url_hash',
  feed_guids: 'guid feed_id from_at until_at | id user_id stamp',
  feed_marks: 'feed_id moved_to changed_at deleted_at | stamp writer others_stamp',
};

const leftOut = {
  'secrets and sign-ins': ['users', 'app_passwords', 'api_sessions', 'login_failures'],
  "feeds' passwords, and their hosts' wishes": ['feed_logins', 'host_waits'],
  'sign-ins to the pages': ['web_secrets', 'browser_sessions', 'one_time_links', 'login_flows', 'sign_on_identities'],
  "apps' progress on this server": [
    'bookmarks',
    'dated_bookmarks',
    'resends',
    'reminders',
    'announcements',
    'deletions',
    'problems',
  ],
  'kept for a short while': ['removals', 'apple_calls'],
  'the state of an import': ['imports'],
  'derived from exported data': ['sharers', 'shares'],
  "nobody's own": [
    'podcasts',
    'podcast_episodes',
    'note_packs',
    'podcast_tags',
    'logos',
    'rankings',
    'catalogue',
    'migrations',
  ],
};

test('every table and column is either exported or left out on purpose', async () => {
  const tables = await server.ctx.store.db.introspection.getTables();
  const toExport = tables.filter(({ name }) => !Object.values(leftOut).flat().includes(name));
  const inDatabase = toExport.map(({ name, columns }) => [name, columns.map((column) => column.name).sort()]);
  const listed = Object.entries(exported).map(([name, columns]) => [name, columns.match(/\w+/g).sort()]);
  expect(Object.fromEntries(inDatabase)).toEqual(Object.fromEntries(listed));
});
