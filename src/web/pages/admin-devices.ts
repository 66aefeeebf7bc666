import { diagnoseDevices } from '../../sync/health/diagnosis.ts';
import type { PageRoutes } from '../routing.ts';
import { userInPath } from './admin.ts';

export const adminDevicePages: PageRoutes = (pages, ctx) => {
  pages.admin.get('/admin/users/:id/devices', async (visit) => {
    const user = await userInPath(ctx, visit);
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
