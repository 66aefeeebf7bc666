import type { Context } from '../../context.ts';
import { notFound } from '../../errors.ts';
import { findEpisodeById } from '../../feeds/episodes.ts';
import { cleanUrl } from '../../formats/url.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { findEpisode, progressIn } from '../../listening/progress.ts';
import { idOf, toId, type UserVisit } from '../routing.ts';
import { describePodcast } from '../titles.ts';
import { combine, describeEpisodes, type ShownEpisode } from './shown.ts';

/** A form names an episode by its id in the feed (`item`), its id in the account, and its media URL. */
export function fieldsOf({ listed, id, url }: ShownEpisode): Record<string, string> {
  return { ...(id && { episode: `${id}` }), ...(listed && { item: `${listed.id}` }), url };
}

export async function episodeOfForm(ctx: Context, { req, user, form }: UserVisit): Promise<ShownEpisode> {
  const { db } = ctx.store;
  const feed = await requireLibraryFeed(db, user.userId, idOf(req));
  const podcast = await describePodcast(ctx, user.userId, feed);
  const [item, id, url] = [toId(form.text('item')), toId(form.text('episode')), cleanUrl(form.text('url'))];
  const listed = item === undefined ? undefined : await findEpisodeById(db, podcast.details, item);
  const name = listed ?? (url ? { url, guid: null } : undefined);
  const known = id === undefined ? undefined : await findEpisode(db, feed, id);
  const progress = known ?? (name && (await progressIn(db, feed, [name]))[0]);
  if (!progress) throw notFound('There is no such episode in this podcast.');
  return listed ? combine(progress, podcast, listed) : (await describeEpisodes(ctx, user.userId, [progress]))[0]!;
}
