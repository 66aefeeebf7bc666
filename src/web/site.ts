import express, { type ErrorRequestHandler, type Router } from 'express';
import type { Context } from '../context.ts';
import { linkCheck } from '../directory/outside/links.ts';
import { notFound } from '../errors.ts';
import { refusalFor } from '../http/errors.ts';
import type { Feature } from '../http/feature.ts';
import { accountPages } from './pages/account.ts';
import { addressPages } from './pages/addresses.ts';
import { adminDevicePages } from './pages/admin-devices.ts';
import { adminPages } from './pages/admin.ts';
import { approvalPages } from './pages/approval.ts';
import { cataloguePages } from './pages/catalogue.ts';
import { connectPages } from './pages/connect.ts';
import { dataPages } from './pages/data.ts';
import { devicePages } from './pages/devices.ts';
import { discoverPages } from './pages/discover.ts';
import { entrancePages } from './pages/entrance.ts';
import { episodePages } from './pages/episodes.ts';
import { feedLoginPages } from './pages/feed-login.ts';
import { historyPages } from './pages/history.ts';
import { homePages } from './pages/home.ts';
import { listenPages } from './pages/listen.ts';
import { listPages } from './pages/lists.ts';
import { markPages } from './pages/marks.ts';
import { playerPages } from './pages/player.ts';
import { podcastPages } from './pages/podcast.ts';
import { searchPages } from './pages/search.ts';
import { sharingPages } from './pages/sharing.ts';
import { signOnPages } from './pages/sign-on.ts';
import { subscriptionPages } from './pages/subscriptions.ts';
import { pageRouter, type PageRoutes } from './routing.ts';
import { browserSessions } from './sessions.ts';
import { staticFiles } from './static-files.ts';
import { templates } from './templates.ts';
import { visitOpener } from './visit.ts';

const allPages: PageRoutes[] = [
  entrancePages,
  signOnPages,
  homePages,
  subscriptionPages,
  podcastPages,
  addressPages,
  feedLoginPages,
  episodePages,
  listenPages,
  markPages,
  playerPages,
  searchPages,
  discoverPages,
  listPages,
  sharingPages,
  historyPages,
  devicePages,
  connectPages,
  adminDevicePages,
  accountPages,
  dataPages,
  approvalPages,
  adminPages,
  cataloguePages,
];

const HEADINGS: Record<number, string> = { 403: 'Not allowed', 404: 'Nothing here', 429: 'One moment' };

export async function site(ctx: Context, features: Feature[]): Promise<Router> {
  const router = express.Router();
  const sessions = await browserSessions(ctx);
  const render = templates(ctx, staticFiles(router, ctx.config));
  const openVisit = visitOpener(ctx, sessions, render);
  const pages = pageRouter(router, openVisit);
  const shared = { sessions, features, render, checkLink: linkCheck(ctx) };
  for (const declare of allPages) declare(pages, ctx, shared);

  // Programs go on to the API's own 404.
  router.use((req, _res, next) => {
    next(req.headers.accept?.includes('text/html') ? notFound('There is no page at this address.') : 'router');
  });
  const showError: ErrorRequestHandler = async (error: unknown, req, res, next) => {
    if (res.headersSent) return next(error);
    const { status, message } = refusalFor(error, req, ctx.log);
    const visit = await openVisit(req, res.status(status));
    visit.render('error', { title: HEADINGS[status] ?? 'That did not work', status, message });
  };
  return router.use(showError);
}
