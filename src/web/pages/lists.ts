import { isEnabled } from '../../config.ts';
import { removeUndoably, undoListRemoval } from '../../directory/list-removals.ts';
import {
  addToList,
  createList,
  latestLists,
  listPath,
  listsOf,
  type PodcastList,
  podcastsIn,
  requireList,
} from '../../directory/lists.ts';
import { HELD_BACK_REASONS } from '../../directory/visibility.ts';
import { forbidden } from '../../errors.ts';
import { param } from '../../http/input.ts';
import { requireLibraryFeed } from '../../listening/library.ts';
import { accountFeeds } from '../../sync/subscriptions/reads.ts';
import { idOf, type Page, paged, pageOf, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import type { Undo } from '../sessions.ts';
import { byTitle, podcastOf } from '../titles.ts';
import type { Visit } from '../visit.ts';

const section = '/lists';
const PAGE_SIZE = 100;

const withPath = (list: PodcastList): PodcastList & { path: string } => ({ ...list, path: listPath(list) });

export const listPages: PageRoutes = (pages, ctx) => {
  if (!isEnabled(ctx.config, 'lists')) return;
  const { db } = ctx.store;
  const listOf = ({ req }: Visit): Promise<PodcastList> => requireList(db, param(req, 'user'), param(req, 'name'));

  const showAll: Page = async (visit) => {
    const page = pageOf(visit.req);
    const latest = await latestLists(db, { limit: PAGE_SIZE + 1, offset: (page - 1) * PAGE_SIZE });
    visit.render('lists', {
      title: 'Lists',
      section,
      page,
      hasMore: latest.length > PAGE_SIZE,
      own: (await listsOf(db, visit.user.name)).map(withPath),
      others: latest
        .slice(0, PAGE_SIZE)
        .filter(({ userId }) => userId !== visit.user.userId)
        .map(withPath),
    });
  };
  const create: Page = async (visit) => {
    const name = await createList(ctx, visit.user.userId, visit.form.text('title'), []);
    await visit.redirect(listPath({ user: visit.user.name, name }), 'The list is made. Now add some podcasts.');
  };
  pages.user.get(section, showAll);
  pages.user.post(section, create, showAll);

  const show: Page<Visit> = async (visit) => {
    const list = await listOf(visit);
    const isOwn = list.userId === visit.user?.userId;
    const podcasts = await podcastsIn(ctx, visit.user?.userId, list);
    const { items, ...pager } = paged(visit.req, podcasts, PAGE_SIZE);
    const held = new Set(podcasts.map(({ url }) => url));
    const addable = isOwn ? (await accountFeeds(db, list.userId)).filter(({ url }) => !held.has(url)) : [];
    visit.render('list', {
      title: list.title,
      section,
      wide: true,
      list: withPath(list),
      isOwn,
      ...pager,
      total: podcasts.length,
      podcasts: items.map(podcastOf),
      choices: (await byTitle(ctx, list.userId, addable)).map(({ podcast }) => podcast),
      reasons: HELD_BACK_REASONS,
    });
  };
  pages.public.get('/lists/:user/:name', show);

  function listAction(name: string, change: (list: PodcastList, visit: UserVisit) => Promise<void>): void {
    const act: Page = async (visit) => {
      const list = await listOf(visit);
      if (list.userId !== visit.user.userId) throw forbidden('Only its owner can change a list.');
      await change(list, visit);
    };
    pages.user.post(`/lists/:user/:name/${name}`, act, show);
  }
  listAction('add', async (list, visit) => {
    const { url } = await requireLibraryFeed(db, list.userId, toId(visit.form.text('podcast')) ?? 0);
    await addToList(ctx, list, url);
    await visit.redirect(listPath(list), 'Added to the list.');
  });
  const undoOf = (removalId: number): Undo => ({ action: `/lists/removals/${removalId}/undo` });
  listAction('remove', async (list, visit) => {
    const id = await removeUndoably(ctx, list, visit.form.text('url'));
    await visit.redirect(listPath(list), 'Taken off the list.', undoOf(id));
  });
  listAction('delete', async (list, visit) => {
    await visit.redirect(section, `Deleted “${list.title}”.`, undoOf(await removeUndoably(ctx, list)));
  });

  const undo: Page = async (visit) => {
    const list = await undoListRemoval(ctx, { userId: visit.user.userId, id: idOf(visit.req) });
    await visit.redirect(listPath(list), 'It is back.');
  };
  pages.user.post('/lists/removals/:id/undo', undo, showAll);
};
