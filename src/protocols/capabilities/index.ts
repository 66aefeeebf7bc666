import type { Request } from 'express';
import compare from 'semver/functions/compare.js';
import valid from 'semver/functions/valid.js';
import { isEnabled } from '../../config.ts';
import { invalid } from '../../errors.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import type { Handler, Routes } from '../../http/api.ts';
import type { Feature } from '../../http/feature.ts';
import { queryText } from '../../http/input.ts';
import { sendJson } from '../../http/reply.ts';
import { version } from '../../runtime/version.ts';

const CORE = 'urn:opa:core';

function boundOf(req: Request, name: string): string | undefined {
  const text = queryText(req, name);
  if (text !== undefined && !valid(text)) throw invalid(`"${name}" must be a semantic version, such as 0.1.0.`);
  return text;
}

export const capabilityRoutes =
  (features: Feature[]): Routes =>
  (api, { config }) => {
    const sendCapabilities: Handler = (req, res) => {
      const [min, max] = [boundOf(req, 'min'), boundOf(req, 'max')];
      if (min && max && compare(min, max) > 0) throw invalid('"min" must not be above "max".');
      const capabilities: Record<string, object> = { [CORE]: {} };
      for (const { name, urn, version, status, root } of features) {
        const isOutside = urn === CORE && ((min && compare(version, min) < 0) || (max && compare(version, max) > 0));
        if (isEnabled(config, name) && !isOutside) {
          capabilities[urn] = { [version]: { status, root: config.basePath + root } };
        }
      }
      sendJson(res, capabilities);
    };
    for (const prefix of ['/api', '', '/api/v1', '/v1']) api.get(`${prefix}/capabilities`, 'public', sendCapabilities);

    api.get('/service-info', 'public', (req, res) => {
      const base = baseUrlOf(config, req);
      const documentationUrl = `${base}/openapi.json`;
      const entries = features.map(({ name, specificationUrl }): [string, object] => [
        name,
        { supported: isEnabled(config, name), ...(specificationUrl ? { specificationUrl } : { documentationUrl }) },
      ]);
      sendJson(res, {
        id: 'earmark',
        name: 'Earmark',
        version,
        type: { group: 'earmark', artifact: 'podcast-sync', version },
        // Whoever runs a server is known only by its address.
        organization: { name: new URL(base).host, url: `${base}/` },
        documentationUrl,
        capabilities: Object.fromEntries(entries),
      });
    });
  };
