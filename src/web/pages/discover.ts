import { isEnabled } from '../../config.ts';
import { podcastsTagged, tagsOf, toplist, topTags } from '../../directory/browse.ts';
import { findPodcastById, type Podcast } from '../../directory/details.ts';
import { search } from '../../directory/search.ts';
import { suggestions } from '../../directory/suggestions.ts';
import { notFound } from '../../errors.ts';
import { listEpisodes } from '../../feeds/episodes.ts';
import { withDescriptions } from '../../feeds/notes.ts';
import { queryText } from '../../http/input.ts';
import { idOf, pageOf, type PageRoutes } from '../routing.ts';
import { episodeTitleOf, podcastOf } from '../titles.ts';

const section = '/discover';
const [TOP, RESULTS, TAGS, SUGGESTED, PAGE_SIZE] = [50, 100, 24, 6, 50];

export const discoverPages: PageRoutes = (pages, ctx) => {
  const [hasDirectory, hasSuggestions] = [isEnabled(ctx.config, 'directory'), isEnabled(ctx.config, 'suggestions')];

  function find(viewerId: number | undefined, words: string, tag: string): Promise<Podcast[]> {
    if (words) return search(ctx, viewerId, words, RESULTS);
    return tag ? podcastsTagged(ctx, viewerId, tag, RESULTS) : toplist(ctx, viewerId, TOP);
  }

  if (!hasDirectory && !hasSuggestions) return;
  pages[hasDirectory ? 'public' : 'user'].get(section, async (visit) => {
    const viewerId = visit.user?.userId;
    const [words = '', tag = ''] = hasDirectory ? ['q', 'tag'].map((name) => queryText(visit.req, name)?.trim()) : [];
    const isFront = !words && !tag;
    const found = hasDirectory ? await find(viewerId, words, tag) : [];
    const suggests = hasSuggestions && isFront && viewerId !== undefined;
    visit.render('discover', {
      title: 'Discover',
      section,
      wide: true,
      words,
      tag,
      // A private feed in a toplist would look as if others saw it there.
      podcasts: found.filter(({ isPublic }) => isPublic || !isFront).map(podcastOf),
      tags: hasDirectory ? await topTags(ctx, viewerId, TAGS) : [],
      suggested: suggests ? (await suggestions(ctx, viewerId, hasDirectory ? SUGGESTED : TOP)).map(podcastOf) : [],
    });
  });

  if (!hasDirectory) return;
  pages.public.get('/discover/podcasts/:id', async (visit) => {
    const details = await findPodcastById(ctx, visit.user?.userId, idOf(visit.req));
    if (!details) throw notFound('The directory has no such podcast.');
    const [podcast, page] = [podcastOf(details), pageOf(visit.req)];
    const { episodes, total } = await listEpisodes(ctx.store.db, details, {
      limit: PAGE_SIZE,
      offset: (page - 1) * PAGE_SIZE,
    });
    visit.render('directory-podcast', {
      title: podcast.title,
      section,
      wide: true,
      podcast,
      page,
      total,
      hasMore: total > page * PAGE_SIZE,
      episodes: (await withDescriptions(ctx.store.db, episodes)).map((listed) => ({
        listed,
        title: listed.title ?? episodeTitleOf(listed.url),
      })),
      tags: await tagsOf(ctx, [details.url]),
    });
  });
};
