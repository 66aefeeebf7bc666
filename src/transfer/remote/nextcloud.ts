import type { Context } from '../../context.ts';
import { mergeSubscriptions } from '../merge/feeds.ts';
import { fieldsOf, foreignFeeds, foreignRemovals, mergeForeignActions } from '../merge/foreign.ts';
import { type ImportOptions, ImportRun } from '../run.ts';
import type { ImportSummary } from '../summary.ts';
import { arrayOf, notTheApi, type RemoteAccount, RemoteServer } from './server.ts';

const API = 'index.php/apps/gpoddersync';

/** Copies an account's feeds and positions from Nextcloud's gPodder Sync, which has no devices and does not page. */
export async function importFromNextcloud(
  ctx: Context,
  userId: number,
  account: RemoteAccount,
  options: ImportOptions = {},
): Promise<ImportSummary> {
  const run = new ImportRun(ctx, userId, options);
  const server = new RemoteServer(run, account);
  const { add, remove = null } = fieldsOf(await server.json(`${API}/subscriptions?since=0`));
  const feeds = foreignFeeds(run, arrayOf(add));
  await mergeSubscriptions(run, [...feeds, ...foreignRemovals(arrayOf(remove), feeds)]);
  const reply = await server.actions(`${API}/episode_action?since=0`, (items) => mergeForeignActions(run, items));
  if (!reply) throw notTheApi();
  return run.summary;
}
