import { escapeUTF8 } from 'entities';
import { findPodcastById } from '../../directory/details.ts';
import { notFound, type Refusal } from '../../errors.ts';
import { chapterReader } from '../../feeds/chapters.ts';
import { type Episode, findEpisodeById, podcastIdOfEpisode } from '../../feeds/episodes.ts';
import { readNotes } from '../../feeds/notes.ts';
import { param, queryText } from '../../http/input.ts';
import { sendJson } from '../../http/reply.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { findOwnEpisode, progressIn } from '../../listening/progress.ts';
import { asRows } from '../episodes/rows.ts';
import { combine, describeEpisodes, type ShownEpisode } from '../episodes/shown.ts';
import { type PageRoutes, toId, type UserVisit } from '../routing.ts';
import { showNotes, timeLink } from '../show-notes.ts';
import { episodeTitleOf, type Podcast, podcastOf } from '../titles.ts';
import { rehearse } from '../warm-up.ts';
import { webLink } from '../wording.ts';

/** An episode of a public podcast that the account has never met has no progress. */
interface Found {
  podcast: Podcast;
  listed?: Episode;
  own?: ShownEpisode;
}

const unknown = (): Refusal => notFound('There is no such episode in your podcasts.');

export const episodePages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;
  const chaptersOf = chapterReader(ctx);
  rehearse(ctx, () => showNotes('<p>1:00</p>', { length: null }));

  async function fromFeed(userId: number, id: number): Promise<Found> {
    const details = await findPodcastById(ctx, userId, await podcastIdOfEpisode(db, id));
    const listed = details && (await findEpisodeById(db, details, id));
    if (!listed) throw unknown();
    const podcast = podcastOf(details);
    if (podcast.id === null) return { podcast, listed };
    const [progress] = await progressIn(db, await requireLibraryFeed(db, userId, podcast.id), [listed]);
    return { podcast, listed, own: combine(progress!, podcast, listed) };
  }

  async function fromHistory(userId: number, id: number): Promise<Found> {
    const progress = await findOwnEpisode(db, userId, id);
    const [own] = await describeEpisodes(ctx, userId, progress ? [progress] : []);
    if (!own) throw unknown();
    return { ...own, own };
  }

  /** The two kinds of id are those of `episodePath`. */
  function find({ req, user }: UserVisit): Promise<Found> {
    const id = param(req, 'id');
    return (id.startsWith('h') ? fromHistory : fromFeed)(user.userId, toId(id.replace(/^h/, '')) ?? 0);
  }

  pages.user.get('/episodes/:id', async (visit) => {
    const { podcast, listed, own } = await find(visit);
    const notes = listed ? await readNotes(db, listed) : {};
    const [media, length] = [webLink(own?.mediaUrl ?? listed!.url), own?.length ?? listed?.duration ?? null];
    const html = notes.html ?? escapeUTF8(notes.description ?? '');
    // The page does not wait for another host: a frame asks for such chapters.
    const chaptersWait = !notes.chapters && !!notes.chaptersUrl && !queryText(visit.req, 'chapters');
    const chapters = chaptersWait ? [] : await chaptersOf(notes);
    visit.render('episode', {
      title: own?.title ?? listed!.title ?? episodeTitleOf(listed!.url),
      section: own ? '/subscriptions' : '/discover',
      podcast,
      listed,
      length,
      episode: own && (await asRows(ctx, visit.user.userId, [own]))[0],
      notes: await showNotes(html, { page: webLink(listed?.link ?? null), media, length }),
      chaptersWait,
      chapters: chapters.map((chapter) => ({ ...chapter, link: media && timeLink(media, chapter.start) })),
    });
  });

  pages.user.get('/episodes/:id/chapters', async (visit) => {
    const { listed } = await find(visit);
    sendJson(visit.res, listed ? await chaptersOf(await readNotes(db, listed)) : []);
  });
};
