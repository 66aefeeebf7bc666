import { startUpkeep } from '../../directory/upkeep.ts';
import { notFound } from '../../errors.ts';
import { findLogo } from '../../feeds/covers/stored.ts';
import { startFeedReader } from '../../feeds/fetcher.ts';
import type { Routes } from '../../http/api.ts';
import type { Feature } from '../../http/feature.ts';
import { param } from '../../http/input.ts';

const logoRoutes: Routes = (api, ctx) => {
  api.get('/logos/:key/:size', 'public', async (req, res) => {
    const logo = await findLogo(ctx.store.db, param(req, 'key'), Number(param(req, 'size')));
    if (!logo) throw notFound('There is no such logo.');
    res.setHeader('Content-Type', logo.media_type);
    res.setHeader('Content-Length', logo.image.length);
    // New artwork gets a new key.
    res.setHeader('Cache-Control', 'private, max-age=2592000, immutable');
    res.setHeader('Content-Security-Policy', "default-src 'none'; sandbox");
    res.end(logo.image);
  });
};

export const features: Feature[] = [
  {
    name: 'feeds',
    urn: 'urn:earmark:feeds',
    version: '1.0.0',
    status: 'STABLE',
    root: '/logos',
    routes: logoRoutes,
    describe: async () => (await import('./openapi.ts')).logoOperations,
    start(ctx) {
      const stops = [startUpkeep(ctx, 'feeds'), startFeedReader(ctx)];
      return async () => void (await Promise.all(stops.map((stop) => stop())));
    },
  },
];
