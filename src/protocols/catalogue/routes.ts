import type { Request, Response } from 'express';
import {
  addCatalogueEntry,
  type CatalogueEntry,
  changeCatalogueEntry,
  clearCatalogue,
  listCatalogue,
  putCatalogueEntry,
  removeCatalogueEntry,
  requireCatalogueEntry,
} from '../../directory/catalogue.ts';
import { forbidden } from '../../errors.ts';
import { formatTime } from '../../formats/time.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Handler, Method, Routes } from '../../http/api.ts';
import { callerOf } from '../../http/caller.ts';
import { sendNegotiated } from '../../http/negotiation.ts';
import { idOf } from '../../http/path-id.ts';
import { queryOf, readFields } from './input.ts';

export const ROOT = '/api/v1/podcasts';
const ONE = `${ROOT}/:id`;

function entryObject({ id, url, title, description, link, inserted_at }: CatalogueEntry): object {
  return { id, feed: url, title, description, link, insertionDate: formatTime(inserted_at) };
}

const sendEntry = (res: Response, entry: CatalogueEntry): void => sendNegotiated(res, 'podcast', entryObject(entry));

export const catalogueRoutes: Routes = (api, ctx) => {
  function forAdmins(method: Method, path: string, handle: Handler): void {
    api[method](path, 'token', (req, res) => {
      if (!callerOf(req).admin) throw forbidden('Only an admin can change the catalogue.');
      return handle(req, res);
    });
  }

  function sendCreated(req: Request, res: Response, entry: CatalogueEntry): void {
    res.setHeader('Location', `${baseUrlOf(ctx.config, req)}${ROOT}/${entry.id}`);
    sendEntry(res.status(201), entry);
  }

  api.get(ROOT, 'public', async (req, res) => {
    const podcasts = (await listCatalogue(ctx, queryOf(req))).map(entryObject);
    sendNegotiated(res, 'podcasts', podcasts, { podcast: podcasts });
  });

  api.get(ONE, 'public', async (req, res) => sendEntry(res, await requireCatalogueEntry(ctx.store.db, idOf(req))));

  forAdmins('post', ROOT, async (req, res) => {
    sendCreated(req, res, await addCatalogueEntry(ctx, await readFields(req)));
  });

  forAdmins('put', ONE, async (req, res) => {
    const { entry, created } = await putCatalogueEntry(ctx, idOf(req), await readFields(req));
    if (created) sendCreated(req, res, entry);
    else sendEntry(res, entry);
  });

  const change: Handler = async (req, res) => {
    sendEntry(res, await changeCatalogueEntry(ctx, idOf(req), await readFields(req)));
  };
  forAdmins('patch', ONE, change);
  forAdmins('post', ONE, change);

  forAdmins('delete', ONE, async (req, res) => {
    await removeCatalogueEntry(ctx, idOf(req));
    res.status(204).end();
  });

  forAdmins('delete', ROOT, async (_req, res) => {
    await clearCatalogue(ctx);
    res.status(204).end();
  });
};
