import { notFound } from '../../errors.ts';
import { followSubscriptions } from '../../feeds/follow-subscriptions.ts';
import { writeAccount } from '../../sync/delivery/clock.ts';
import { deleteDevice, restoreDevice } from '../../sync/devices/deletion.ts';
import { ensureMainList, link, MAIN_GROUP, unlink } from '../../sync/devices/groups.ts';
import { describeDevice, type Device, deviceTypes, listDevices } from '../../sync/devices/records.ts';
import { diagnoseDevices, MAX_WAITING } from '../../sync/health/diagnosis.ts';
import { accountSetting, changeSettings } from '../../sync/settings.ts';
import { idOf, type Page, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import type { Undo } from '../sessions.ts';
import { deviceName } from '../wording.ts';

export const devicePages: PageRoutes = (pages, ctx) => {
  const { db } = ctx.store;

  const show: Page = async (visit) => {
    const { userId } = visit.user;
    visit.render('devices', {
      title: 'Devices',
      section: '/devices',
      ...(await diagnoseDevices(ctx, userId)),
      linksNew: (await accountSetting(db, userId, 'link_new_devices')) !== false,
      deviceTypes,
      maxWaiting: MAX_WAITING,
    });
  };
  pages.user.get('/devices', show);

  pages.user.post('/devices/settings', async (visit) => {
    const on = visit.form.text('link_new_devices') === 'true';
    await writeAccount(ctx, visit.user.userId, (write) =>
      changeSettings(write, { scope: 'account' }, { set: { link_new_devices: on } }),
    );
    await visit.redirect(
      '/devices',
      on ? 'New devices will share your subscriptions.' : 'New devices will each start with a list of their own.',
    );
  });

  /** `change` returns what to tell the user, and how to take it back. */
  function deviceAction(name: string, change: (device: Device, visit: UserVisit) => Promise<[string, Undo?]>): void {
    pages.user.post(`/devices/:id/${name}`, async (visit) => {
      const device = (await listDevices(db, visit.user.userId)).find(({ id }) => id === idOf(visit.req));
      if (!device) throw notFound('There is no such device in your account.');
      await visit.redirect('/devices', ...(await change(device, visit)));
    });
  }

  deviceAction('rename', async (device, { form }) => {
    const type = deviceTypes.find((name) => name === form.text('type'));
    await describeDevice(ctx, device, { caption: form.text('caption'), type });
    return ['Saved.'];
  });
  deviceAction('link', async (device, { form }) => {
    const peer = (await listDevices(db, device.user_id)).find(({ id }) => id === toId(form.text('with')));
    if (form.text('with')) {
      if (!peer) throw notFound('The device that it was linked with is gone.');
      await writeAccount(ctx, device.user_id, (write) => link(write, [peer.id, device.id]));
      return [`Linked ${deviceName(device)} with ${deviceName(peer)}.`];
    }
    await writeAccount(ctx, device.user_id, async (write) => link(write, [await ensureMainList(write), device.id]));
    return [`Linked ${deviceName(device)}. Its podcasts and those of your other linked devices are now one list.`];
  });
  deviceAction('unlink', async (device) => {
    const { id, sync_group: group } = device;
    const peer = (await listDevices(db, device.user_id)).find((other) => other.id !== id && other.sync_group === group);
    const fields: Undo['fields'] | false = group === MAIN_GROUP ? {} : group !== null && peer && { with: peer.id };
    await writeAccount(ctx, device.user_id, (write) => unlink(write, [device.id]));
    return [
      `Unlinked ${deviceName(device)}. It keeps its podcasts, and still shares positions.`,
      fields ? { action: `/devices/${id}/link`, fields } : undefined,
    ];
  });
  deviceAction('delete', async (device) => [
    `Deleted ${deviceName(device)}. If its app syncs again, it comes back as a new device.`,
    { action: `/devices/removals/${await deleteDevice(ctx, device)}/undo` },
  ]);

  const restore: Page = async (visit) => {
    const device = await restoreDevice(ctx, { userId: visit.user.userId, id: idOf(visit.req) });
    // Podcasts that only it had may have been forgotten meanwhile.
    await followSubscriptions(ctx, { userId: device.user_id, after: 0 });
    await visit.redirect('/devices', `${deviceName(device)} is back.`);
  };
  pages.user.post('/devices/removals/:id/undo', restore, show);
};
