import { announcedEpisodes, announceEpisodes } from '../../feeds/announcements.ts';
import type { Routes } from '../../http/api.ts';
import { queryFlag, sinceOf } from '../../http/input.ts';
import { actAs, deviceOf } from '../../http/readers.ts';
import { sendJson } from '../../http/reply.ts';
import { updatesSince } from '../../sync/subscriptions/updates.ts';
import { heavyRead } from '../heavy.ts';
import { episodeObjects, podcastObjects } from './objects.ts';
import { actionWriter } from './wire/actions.ts';

export const deviceUpdateRoutes: Routes = (api, ctx) => {
  api.get(
    '/api/2/updates/:user/:device.json',
    'user',
    heavyRead(ctx, async (req, res) => {
      const [since, includeActions] = [sinceOf(req), queryFlag(req, 'include_actions')];
      const reader = await actAs(ctx, req, await deviceOf(ctx, req));
      await announceEpisodes(ctx, reader, since);
      const { added, removed, episodes, window } = await updatesSince(ctx, reader, since);
      const actedOn = episodes.map((update) => ({ ...update, guid: update.action.guid }));
      const fresh = (await announcedEpisodes(ctx, reader, window)).map(({ feed, episode }) => ({
        feed,
        url: episode.url,
      }));
      const updates = (await episodeObjects(ctx, req, [...actedOn, ...fresh])).map((episode, index) => {
        const action = actedOn[index]?.action;
        return {
          ...episode,
          status: action?.kind ?? 'new',
          action: action && includeActions ? actionWriter(req, 'gpodder')(action) : undefined,
        };
      });
      const remove = removed.map((feed) => feed.url);
      // The specification says "remove"; libmygpo-qt reads "rem".
      sendJson(res, {
        add: await podcastObjects(ctx, req, added),
        remove,
        rem: remove,
        updates,
        timestamp: window.cursor,
      });
    }),
  );
};
