import type { Context } from '../../context.ts';
import { findPodcast } from '../../directory/details.ts';
import { invalid, overLimit } from '../../errors.ts';
import { listEpisodes } from '../../feeds/episodes.ts';
import { type DescribedEpisode, withDescriptions } from '../../feeds/notes.ts';
import { cleanUrl } from '../../formats/url.ts';
import type { Handler, Routes } from '../../http/api.ts';
import { bodyReader } from '../../http/input.ts';
import { sendJson } from '../../http/reply.ts';
import { podcastWriter } from './objects.ts';

const MAX_FEEDS = 10;
const MAX_EPISODES = 100;
const UNKNOWN = 'This server fetches no feed on request. It knows those that you subscribe to, and public ones.';

const formOf = bodyReader(128 * 1024, '128 KB');

function episodeEntry({
  guid,
  title,
  description,
  link,
  released,
  duration,
  url,
  mediaType,
}: DescribedEpisode): object {
  return { guid, title, description, link, released, duration, files: [{ urls: [url], mimetype: mediaType }] };
}

function parse(ctx: Context): Handler {
  return async (req, res) => {
    const posted = req.method === 'POST' ? new URLSearchParams((await formOf(req)).toString()).getAll('url') : [];
    const asked = [...posted, ...[req.query.url].flat().filter((url) => typeof url === 'string')];
    if (asked.length === 0) throw invalid('Add the parameter "url", once for each feed.');
    if (asked.length > MAX_FEEDS) throw overLimit(`Ask for at most ${MAX_FEEDS} feeds at a time.`);

    const write = podcastWriter(ctx, req);
    const feeds = [];
    for (const given of asked) {
      const url = cleanUrl(given);
      const podcast = url ? await findPodcast(ctx, req.caller?.userId, url) : undefined;
      if (!podcast?.podcastId) {
        feeds.push({ urls: [given], errors: { 'fetch-feed': UNKNOWN }, episodes: [] });
        continue;
      }
      const { title, author, description, website: link, logo_url: logo } = write(podcast);
      const listed = await listEpisodes(ctx.store.db, podcast, { limit: MAX_EPISODES });
      const episodes = (await withDescriptions(ctx.store.db, listed.episodes)).map(episodeEntry);
      feeds.push({ urls: [given], title, author, description, link, logo, errors: {}, episodes });
    }
    // mygpoclient expects this header.
    res.setHeader('Last-Modified', new Date(ctx.now() * 1000).toUTCString());
    sendJson(res, feeds);
  };
}

/** The feed service that clientconfig.json names. It answers from what is stored, so that it is no open proxy. */
export const feedServiceRoutes: Routes = (api, ctx) => {
  api.get('/parse', 'optional', parse(ctx));
  api.post('/parse', 'optional', parse(ctx));
};
