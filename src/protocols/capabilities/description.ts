import { isEnabled } from '../../config.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Routes } from '../../http/api.ts';
import type { CoreRoutes, Feature } from '../../http/feature.ts';
import { sendJson } from '../../http/reply.ts';

export const openApiRoutes =
  (core: CoreRoutes[], features: Feature[]): Routes =>
  (api, { config }) => {
    api.get('/openapi.json', 'public', async (req, res) => {
      // Loaded on first use, as most servers are never asked for it.
      const { describeApi } = await import('../../http/openapi/document.ts');
      const enabled = features.filter(({ name }) => isEnabled(config, name));
      sendJson(res, await describeApi(baseUrlOf(config, req), core, enabled));
    });
  };
