import { isEnabled } from '../../config.ts';
import { describe } from '../../directory/details.ts';
import { keptAppleAnswer, searchApple } from '../../directory/outside/apple.ts';
import type { FoundFeed } from '../../directory/outside/found.ts';
import { search } from '../../directory/search.ts';
import { invalid } from '../../errors.ts';
import { searchEpisodes } from '../../feeds/episode-search.ts';
import { cleanLine } from '../../formats/text.ts';
import { cleanUrl, feedUrlProblem, withScheme } from '../../formats/url.ts';
import { queryWords } from '../../formats/words.ts';
import { queryText } from '../../http/input.ts';
import { limits } from '../../limits.ts';
import { listSubscribed } from '../../listening/library.ts';
import { listDevicesApart } from '../../sync/devices/records.ts';
import { type Page, pageOf, type PageRoutes, type UserVisit } from '../routing.ts';
import { byTitle, episodeTitleOf, holdsWords, type Podcast, podcastOf } from '../titles.ts';
import { isFromAnotherSite } from '../visit.ts';
import { rehearse } from '../warm-up.ts';
import { query } from '../wording.ts';

const section = '/search';
const [PODCASTS, EPISODES, LAST_PAGE] = [12, 25, 40];

const textOf = ({ req, form }: UserVisit): string =>
  cleanLine(form.text('q') || (queryText(req, 'q') ?? ''), limits.urlLength + 1);

/** A link may hold the key to a paid feed, so it is never sent on as words. */
const isLink = (text: string): boolean => /:\/\/|^[\w.-]+\.\w+(:\d+)?[/?]\S/.test(text);

export const searchPages: PageRoutes = (pages, ctx, { checkLink }) => {
  const { config, store } = ctx;

  async function described({ user }: UserVisit, feeds: FoundFeed[]): Promise<(FoundFeed & { podcast: Podcast })[]> {
    const known = await describe(
      ctx,
      user.userId,
      feeds.map(({ url }) => url),
    );
    return feeds.map((feed, index) => ({
      ...feed,
      podcast: podcastOf({ ...known[index]!, title: feed.title || known[index]!.title, author: feed.author }),
    }));
  }

  async function followLink(visit: UserVisit, url: string): Promise<object> {
    if (feedUrlProblem(url)) return { problem: `This address ${feedUrlProblem(url)}.` };
    // Another site must not make this server fetch an address.
    if (isFromAnotherSite(visit.req)) {
      return { problem: 'Press Search to check this link.' };
    }
    const { feeds, problem } = await checkLink(visit.user.userId, cleanUrl(url));
    return {
      problem,
      feeds: await described(visit, feeds),
      apart: await listDevicesApart(store.db, visit.user.userId),
    };
  }

  async function searchHere(userId: number, text: string, page: number): Promise<object> {
    const words = queryWords(text);
    const own = await byTitle(ctx, userId, await listSubscribed(store.db, userId));
    const byId = new Map(own.map(({ podcast }) => [podcast.details.podcastId ?? 0, podcast]));
    const range = { limit: EPISODES + 1, offset: (page - 1) * EPISODES };
    const episodes = await searchEpisodes(store.db, [...byId.keys()], words, range);
    const matching = page === 1 && words.length > 0 ? own.filter((item) => holdsWords(item, words)) : [];
    const asksDirectory = page === 1 && isEnabled(config, 'directory');
    // Without a viewer it leaves out the account's own, and what is private to it.
    const shared = asksDirectory ? await search(ctx, undefined, text, PODCASTS + Math.min(matching.length, 100)) : [];
    const urls = shared.map(({ url }) => url);
    const others = (await describe(ctx, userId, urls)).filter((found) => !found.subscribed);
    return {
      page,
      hasMore: episodes.length > EPISODES && page < LAST_PAGE,
      own: matching.slice(0, PODCASTS).map(({ podcast }) => podcast),
      ownCount: matching.length,
      podcasts: others.slice(0, PODCASTS).map(podcastOf),
      episodes: episodes.slice(0, EPISODES).map(({ podcastId, episode }) => ({
        listed: episode,
        title: episode.title ?? episodeTitleOf(episode.url),
        podcast: byId.get(podcastId),
      })),
    };
  }

  rehearse(ctx, ({ userId }) => searchHere(userId, 'the', 1));

  const show: Page = async (visit) => {
    const [text, page] = [textOf(visit), Math.min(pageOf(visit.req), LAST_PAGE)];
    const url = withScheme(text);
    const token = config.appleDirectory && queryText(visit.req, 'apple');
    const apple = token && (await keptAppleAnswer(ctx, token));
    visit.render('search', {
      title: 'Search',
      section,
      text,
      // A form's own address cannot be returned to.
      here: visit.req.method === 'GET' ? visit.req.url : section + query({ q: text }),
      link: isLink(text) ? await followLink(visit, url) : undefined,
      // "radio.example" may be a site, or a show's name.
      siteUrl: !isLink(text) && url !== text ? url : undefined,
      found: text && !isLink(text) ? await searchHere(visit.user.userId, text, page) : undefined,
      hasApple: !!config.appleDirectory,
      fromApple: apple ? await described(visit, apple.feeds) : undefined,
    });
  };
  pages.user.get(section, show);

  const askApple: Page = async (visit) => {
    const text = textOf(visit);
    if (!text || isLink(text)) throw invalid('Type the name of a show, a maker or a topic.');
    const { token } = await searchApple(ctx, text);
    await visit.redirect(section + query({ q: text, apple: token }));
  };
  pages.user.post('/search/apple', askApple, show);
};
