import type { Request } from 'express';
import { isEnabled } from '../../config.ts';
import {
  createList,
  deleteList,
  listPath,
  listsOf,
  type PodcastList,
  podcastsIn,
  replaceListFeeds,
  requireList,
} from '../../directory/lists.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { param, requiredQueryText } from '../../http/input.ts';
import { readerOf } from '../../http/readers.ts';
import { sendJson } from '../../http/reply.ts';
import { logSkips } from '../../sync/health/problems.ts';
import { heavyRead } from '../heavy.ts';
import { formatOf, listSender, readList } from './list-formats.ts';
import { podcastWriter } from './objects.ts';

const LIST = '/api/2/lists/:user/list/:name.:format';

const routeTo = ({ user, name }: Pick<PodcastList, 'user' | 'name'>, format: string): string =>
  `/api/2/lists/${user}/list/${encodeURIComponent(name)}.${format}`;

export const listRoutes: Routes = (api, ctx) => {
  const listOf = (req: Request): Promise<PodcastList> =>
    requireList(ctx.store.db, param(req, 'user'), param(req, 'name'));

  async function uploadedUrls(req: Request): Promise<string[]> {
    const { feeds, skipped } = await readList(req);
    await logSkips(ctx, readerOf(req), skipped);
    return feeds.map((feed) => feed.url);
  }

  api.post('/api/2/lists/:user/create.:format', 'user', async (req, res) => {
    const { userId, name: user } = callerOf(req);
    const name = await createList(ctx, userId, requiredQueryText(req, 'title'), await uploadedUrls(req));
    // A client that follows the redirect has no callback to give.
    const format = formatOf(req).replace('jsonp', 'json');
    res.setHeader('Location', baseUrlOf(ctx.config, req) + routeTo({ user, name }, format));
    res.status(303).end();
  });

  api.get('/api/2/lists/:user.json', 'public', async (req, res) => {
    const base = baseUrlOf(ctx.config, req);
    const lists = await listsOf(ctx.store.db, param(req, 'user'));
    const pathOf = (list: PodcastList): string =>
      isEnabled(ctx.config, 'web') ? listPath(list) : routeTo(list, 'opml');
    sendJson(
      res,
      lists.map((list) => ({ title: list.title, name: list.name, web: base + pathOf(list) })),
    );
  });

  api.get(
    LIST,
    'optional',
    heavyRead(ctx, async (req, res) => {
      const sendList = listSender(req, res);
      const list = await listOf(req);
      const write = podcastWriter(ctx, req, listPath(list));
      await sendList(list.title, (await podcastsIn(ctx, req.caller?.userId, list)).map(write));
    }),
  );

  api.put(LIST, 'user', async (req, res) => {
    await replaceListFeeds(ctx, await listOf(req), await uploadedUrls(req));
    res.status(204).end();
  });

  api.delete(LIST, 'user', async (req, res) => {
    formatOf(req);
    await deleteList(ctx, await listOf(req));
    res.status(204).end();
  });
};
