import { isEnabled } from '../../config.ts';
import {
  addCatalogueEntry,
  type CatalogueFields,
  changeCatalogueEntry,
  listCatalogue,
  relist,
  removeCatalogueEntry,
  requireCatalogueEntry,
} from '../../directory/catalogue.ts';
import { describeFeeds } from '../../directory/details.ts';
import { HELD_BACK_REASONS } from '../../directory/visibility.ts';
import { idOf, type Page, paged, type PageRoutes, toId, type UserVisit } from '../routing.ts';
import { podcastOf } from '../titles.ts';

const [section, path] = ['/admin', '/admin/catalogue'];
const PAGE_SIZE = 100;

const fieldsOf = ({ form }: UserVisit): CatalogueFields =>
  Object.fromEntries(['url', 'title', 'description', 'link'].map((name) => [name, form.text(name)]));

export const cataloguePages: PageRoutes = (pages, ctx) => {
  if (!isEnabled(ctx.config, 'catalogue')) return;

  const show: Page = async (visit) => {
    const { items: entries, ...pager } = paged(visit.req, await listCatalogue(ctx, { order: 'desc' }), PAGE_SIZE);
    const podcasts = (await describeFeeds(ctx, visit.user.userId, entries)).map(podcastOf);
    visit.render('catalogue', {
      title: 'Catalogue',
      section,
      ...pager,
      items: entries.map((entry, index) => ({ entry, podcast: podcasts[index] })),
      fields: fieldsOf(visit),
      reasons: HELD_BACK_REASONS,
    });
  };
  const add: Page = async (visit) => {
    await addCatalogueEntry(ctx, fieldsOf(visit));
    await visit.redirect(path, 'Listed. Anyone can now see the podcast and its address.');
  };
  pages.admin.get(path, show);
  pages.admin.post(path, add, show);

  const showEntry: Page = async (visit) => {
    const entry = await requireCatalogueEntry(ctx.store.db, idOf(visit.req));
    visit.render('catalogue-entry', {
      title: 'Edit a listing',
      section,
      fields: visit.error ? fieldsOf(visit) : entry,
    });
  };
  const change: Page = async (visit) => {
    await changeCatalogueEntry(ctx, idOf(visit.req), fieldsOf(visit));
    await visit.redirect(path, 'Saved.');
  };
  pages.admin.get(`${path}/:id`, showEntry);
  pages.admin.post(`${path}/:id`, change, showEntry);

  pages.admin.post(`${path}/:id/remove`, async (visit) => {
    const { id, url, title, description, link, inserted_at } = await requireCatalogueEntry(
      ctx.store.db,
      idOf(visit.req),
    );
    await removeCatalogueEntry(ctx, id);
    await visit.redirect(path, 'Unlisted. Nobody’s subscriptions have changed.', {
      action: `${path}/${id}/restore`,
      fields: { url, title: title ?? '', description: description ?? '', link: link ?? '', at: inserted_at },
    });
  });

  const restore: Page = async (visit) => {
    await relist(ctx, idOf(visit.req), fieldsOf(visit), toId(visit.form.text('at')));
    await visit.redirect(path, 'It is listed again.');
  };
  pages.admin.post(`${path}/:id/restore`, restore, show);
};
