import type { Request } from 'express';
import { podcastsTagged, toplist, topTags } from '../../directory/browse.ts';
import { findPodcast, type Podcast } from '../../directory/details.ts';
import { search } from '../../directory/search.ts';
import { suggestions } from '../../directory/suggestions.ts';
import { invalid, notFound } from '../../errors.ts';
import { findEpisodes } from '../../feeds/episodes.ts';
import { withDescriptions } from '../../feeds/notes.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Handler, Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { param, queryUrl, requiredQueryText } from '../../http/input.ts';
import { sendJson } from '../../http/reply.ts';
import { feedServiceRoutes } from './feed-service.ts';
import { listSender } from './list-formats.ts';
import { episodeObject, podcastWriter } from './objects.ts';

const MAX_COUNT = 100;

/** A count above the most is cut to it, as on gpodder.net. */
function countOf(req: Request): number {
  const text = req.params.count === undefined ? '50' : param(req, 'count');
  if (!/^\d+$/.test(text) || Number(text) < 1) throw invalid(`The count in the path must be from 1 to ${MAX_COUNT}.`);
  return Math.min(Number(text), MAX_COUNT);
}

export const directoryRoutes: Routes = (api, ctx) => {
  const sendToplist: Handler = async (req, res) => {
    const [sendList, write] = [listSender(req, res), podcastWriter(ctx, req)];
    const podcasts = await toplist(ctx, req.caller?.userId, countOf(req));
    await sendList(
      'Toplist',
      podcasts.map((podcast) => ({ ...write(podcast), position_last_week: podcast.positionLastWeek })),
    );
  };
  api.get('/toplist/:count.:format', 'optional', sendToplist);
  api.get('/toplist.:format', 'optional', sendToplist);

  api.get('/search.:format', 'optional', async (req, res) => {
    const [sendList, write] = [listSender(req, res), podcastWriter(ctx, req)];
    await sendList(
      'Search results',
      (await search(ctx, req.caller?.userId, requiredQueryText(req, 'q'), MAX_COUNT)).map(write),
    );
  });

  api.get('/api/2/tags/:count.json', 'optional', async (req, res) => {
    sendJson(res, await topTags(ctx, req.caller?.userId, countOf(req)));
  });

  api.get('/api/2/tag/:tag/:count.json', 'optional', async (req, res) => {
    const write = podcastWriter(ctx, req);
    sendJson(res, (await podcastsTagged(ctx, req.caller?.userId, param(req, 'tag'), countOf(req))).map(write));
  });

  /** A private feed gets the same answer as one that nobody has. */
  async function podcastNamed(req: Request, parameter: string): Promise<Podcast> {
    const podcast = await findPodcast(ctx, req.caller?.userId, queryUrl(req, parameter));
    if (!podcast) throw notFound('The directory has no podcast with that URL.');
    return podcast;
  }

  api.get('/api/2/data/podcast.json', 'optional', async (req, res) => {
    sendJson(res, podcastWriter(ctx, req)(await podcastNamed(req, 'url')));
  });

  api.get('/api/2/data/episode.json', 'optional', async (req, res) => {
    const url = queryUrl(req, 'url');
    const podcast = await podcastNamed(req, 'podcast');
    const [episode] = await withDescriptions(ctx.store.db, await findEpisodes(ctx.store.db, [{ podcast, url }]));
    if (!episode) throw notFound('The podcast has no episode with that URL.');
    sendJson(res, episodeObject(ctx.config, baseUrlOf(ctx.config, req), podcast, url, episode));
  });

  feedServiceRoutes(api, ctx);
};

export const suggestionRoutes: Routes = (api, ctx) => {
  api.get('/suggestions/:count.:format', 'user', async (req, res) => {
    const [sendList, write] = [listSender(req, res), podcastWriter(ctx, req)];
    await sendList('Suggestions', (await suggestions(ctx, callerOf(req).userId, countOf(req))).map(write));
  });
};
