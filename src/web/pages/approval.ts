import { denyLoginFlow, requireLoginFlow } from '../../accounts/login-flows.ts';
import { networkOf } from '../../accounts/throttle.ts';
import { isEnabled } from '../../config.ts';
import { param } from '../../http/input.ts';
import { pairApp } from '../../sync/devices/pairing.ts';
import type { Page, PageRoutes } from '../routing.ts';

/** The browser's half of Nextcloud's Login Flow v2. */
export const approvalPages: PageRoutes = (pages, ctx) => {
  if (!isEnabled(ctx.config, 'nextcloud')) return;

  const show: Page = async (visit) => {
    const { app, network } = await requireLoginFlow(ctx, param(visit.req, 'token'));
    const isElsewhere = network !== networkOf(visit.req.ip ?? '');
    visit.render('approval', { title: `Connect ${app}?`, app, isElsewhere, plain: true });
  };
  const answer: Page = async (visit) => {
    const token = param(visit.req, 'token');
    if (visit.form.text('answer') === 'deny') {
      await denyLoginFlow(ctx, token);
      return visit.redirect('/', 'The app was not connected.');
    }
    await pairApp(ctx, visit.user.userId, token, visit.form.text('name'));
    // Podcast Merlin polls only when a page has loaded.
    await visit.redirect('/login/v2/done');
  };
  pages.user.get('/login/v2/flow/:token', show);
  pages.user.post('/login/v2/flow/:token', answer, show);
  pages.user.get('/login/v2/done', (visit) => visit.render('approved', { title: 'Connected', plain: true }));
};
