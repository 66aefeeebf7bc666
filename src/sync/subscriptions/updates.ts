import type { Context } from '../../context.ts';
import { type Action, actionsIn } from '../actions/reads.ts';
import { missedActions } from '../actions/rows.ts';
import type { DeviceReader } from '../delivery/readers.ts';
import { isEmpty } from '../delivery/windows.ts';
import type { EpisodeRef } from '../settings.ts';
import { feedsOn } from './entries.ts';
import { type Changes, changesSince } from './reads.ts';

export interface EpisodeUpdate extends EpisodeRef {
  /** The latest one. */
  action: Action;
}

export interface DeviceUpdates extends Changes {
  episodes: EpisodeUpdate[];
}

/** A device's subscription changes, and the episodes of its feeds that were acted on. */
export async function updatesSince(ctx: Context, reader: DeviceReader, since: number): Promise<DeviceUpdates> {
  const { db } = ctx.store;
  const changes = await changesSince(ctx, reader, since, 'updates', (from, to) => missedActions(db, reader, from, to));
  const latest = new Map<string, EpisodeUpdate>();
  if (!isEmpty(changes.window)) {
    const byUrl = new Map((await feedsOn(db, [reader.deviceId])).map((feed) => [feed.url, feed]));
    const { batches } = await actionsIn(db, reader, changes.window, { since, aggregated: true });
    for await (const actions of batches) {
      for (const action of actions) {
        const feed = byUrl.get(action.podcast);
        if (!feed || action.kind === 'flattr') continue;
        latest.set(`${feed.id} ${action.guid ?? action.episode}`, { feed, url: action.episode, action });
      }
    }
  }
  return { ...changes, episodes: [...latest.values()] };
}
