import { isEnabled } from '../../config.ts';
import { forbidden, invalid } from '../../errors.ts';
import { JSON_TYPE, sendStream } from '../../http/reply.ts';
import { routeOf } from '../../outbound/guarded-fetch.ts';
import { listDevicesApart } from '../../sync/devices/records.ts';
import { exportAccount } from '../../transfer/account-file/export.ts';
import { exportHistoryCsv } from '../../transfer/history-csv.ts';
import { cancelImport, importJobsOf, importStatus } from '../../transfer/jobs.ts';
import { importFromGpodder } from '../../transfer/remote/gpodder.ts';
import { importFromNextcloud } from '../../transfer/remote/nextcloud.ts';
import type { Page, PageRoutes } from '../routing.ts';
import { importFileRoutes } from './import-file.ts';

const path = '/account/data';

const IMPORTERS = new Map([
  ['gpodder', importFromGpodder],
  ['nextcloud', importFromNextcloud],
]);

const NO_TRAFFIC =
  'This server makes no outbound requests, because its feature “feeds” is off. An admin can import for you with “earmark import”.';

export const dataPages: PageRoutes = (pages, ctx) => {
  const jobs = importJobsOf(ctx);
  const isOffline = !isEnabled(ctx.config, 'feeds');

  const show: Page = async (visit) => {
    const status = await importStatus(ctx, visit.user.userId);
    const isBusy = status?.state === 'running' || status?.state === 'stopping';
    if (isBusy && !visit.error) visit.res.setHeader('Refresh', '2');
    const apart = await listDevicesApart(ctx.store.db, visit.user.userId);
    visit.render('data', {
      apart,
      title: 'Your data',
      section: '/account',
      status,
      isBusy,
      refusal: isOffline && NO_TRAFFIC,
    });
  };
  pages.user.get(path, show);

  pages.user.get(`${path}/export/json`, ({ res, user }) =>
    sendStream(res.attachment(`earmark-${user.name}.json`), JSON_TYPE, exportAccount(ctx, user.userId)),
  );
  pages.user.get(`${path}/export/csv`, ({ res, user }) =>
    sendStream(
      res.attachment(`earmark-${user.name}.csv`),
      'text/csv; charset=utf-8',
      exportHistoryCsv(ctx, user.userId),
    ),
  );

  importFileRoutes(pages, ctx, path, show);

  const importRemote: Page = async (visit) => {
    if (isOffline) throw forbidden(NO_TRAFFIC);
    const [{ form }, { userId }] = [visit, visit.user];
    const importer = IMPORTERS.get(form.text('kind'));
    const login = { url: form.text('address').trim(), name: form.text('name').trim(), password: form.text('password') };
    if (!importer || Object.values(login).includes('')) {
      throw invalid('Give the other server’s kind and address, and your name and password there.');
    }
    const account = { ...login, ...routeOf(ctx.config) };
    await jobs.start(userId, (options) => importer(ctx, userId, account, options));
    await visit.redirect(path);
  };
  pages.user.post(`${path}/server`, importRemote, show);

  pages.user.post(`${path}/stop`, async (visit) => {
    await cancelImport(ctx, visit.user.userId);
    await visit.redirect(path);
  });
};
