import { findUserById } from '../../accounts/users.ts';
import { notFound } from '../../errors.ts';
import { diagnoseDevices } from '../../sync/health/diagnosis.ts';
import { idOf, type PageRoutes } from '../routing.ts';

export const adminDevicePages: PageRoutes = (pages, ctx) => {
  pages.admin.get('/admin/users/:id/devices', async (visit) => {
    const user = await findUserById(ctx.store.db, idOf(visit.req));
    if (!user) throw notFound('That account no longer exists.');
    const { devices, refusals } = await diagnoseDevices(ctx, user.id);
    visit.render('admin-devices', {
      title: `Devices of ${user.name}`,
      section: '/admin',
      isDisabled: user.disabled === 1,
      // Nothing that tells of podcasts, as a problem's text may.
      devices: devices.map(({ name, caption, type, app, last_seen_at, verdict, lockout, isRefused }) => ({
        ...{ name, caption, type, app, last_seen_at },
        ...{ verdict, lockout, isRefused },
      })),
      refusals: refusals.map(({ app, at }) => ({ app, at })),
    });
  });
};
