import { isEnabled } from '../../config.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import { recentSignIns } from '../../sync/health/sign-ins.ts';
import { makeAppPassword } from '../app-password-form.ts';
import type { Page, PageRoutes } from '../routing.ts';
import { takeSecret } from '../secrets.ts';

const section = '/connect';

export const connectPages: PageRoutes = (pages, ctx) => {
  const show: Page = async (visit) => {
    const address = baseUrlOf(ctx.config, visit.req);
    visit.render('connect', {
      title: 'Connect an app',
      section,
      address,
      secret: takeSecret(ctx.config, visit, section),
      isPlainHttp: address.startsWith('http:'),
      isLoopback: /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(address).hostname),
      hasNextcloud: isEnabled(ctx.config, 'nextcloud'),
      ...(await recentSignIns(ctx, visit.user.userId)),
    });
  };
  pages.user.get(section, show);
  pages.user.post(section, makeAppPassword(ctx, section), show);

  // A page of its own, since loading Connect again would take the new password off the screen.
  pages.user.get('/connect/arrivals', async (visit) => {
    visit.render('arrivals', { title: 'Arrivals', section, ...(await recentSignIns(ctx, visit.user.userId)) });
  });
};
