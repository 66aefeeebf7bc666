import { featureNames } from '../../src/features.ts';
import { collectRoutes } from '../../src/http/api.ts';
import { loadFeatures } from '../../src/routes.ts';
import { useServer, withServer } from '../support/server.ts';

const features = await loadFeatures();

const server = useServer({ env: { DISABLED_FEATURES: 'open-podcast-api, metrics' } });

test.each(['/api/capabilities', '/capabilities', '/api/v1/capabilities', '/v1/capabilities'])(
  '%s lists the features that are on',
  async (path) => {
    const capabilities = await server.client().ok('GET', `${path}?min=9.0.0`);
    expect(capabilities['urn:opa:core']).toEqual({});
    expect(capabilities['urn:gpodder:episode-actions']).toEqual({
      '2.11.0': { status: 'STABLE', root: '/api/2/episodes' },
    });
  },
);

test.each(['min=1', 'max=latest', 'min=2.0.0&max=1.0.0'])('?%s is refused', async (query) => {
  expect((await server.client().get(`/api/capabilities?${query}`)).status).toBe(400);
});

test.each(features.map((feature) => [feature.name, feature]))(
  'with %s off, it is not announced, and each of its routes answers 404 with its name',
  (name, feature) =>
    withServer({ env: { DISABLED_FEATURES: name } }, async (off) => {
      const app = off.client(await off.addUser());
      expect(Object.keys((await app.ok('GET', '/api/capabilities'))[feature.urn] ?? {})).toEqual([]);
      expect((await app.ok('GET', '/service-info')).capabilities[name].supported).toBe(false);
      for (const { method, path } of feature.routes ? collectRoutes(off.ctx, feature.routes) : []) {
        const { body } = await app.request(method.toUpperCase(), path.replace(/:\w+/g, 'x'));
        expect(body).toMatchObject({ status: 404, code: 'feature_disabled', message: expect.stringContaining(name) });
      }
    }),
);

test('service-info describes every feature', async () => {
  const info = await server.client().ok('GET', '/service-info');
  expect(info).toMatchObject({ id: 'earmark', name: 'Earmark', version: expect.stringMatching(/^\d+\.\d+\.\d+$/) });
  expect(info.type).toEqual({ group: 'earmark', artifact: 'podcast-sync', version: info.version });
  expect(info.organization).toEqual({ name: new URL(server.url).host, url: `${server.url}/` });
  expect(Object.keys(info.capabilities)).toEqual(features.map((feature) => feature.name));
  expect(info.capabilities.devices).toEqual({ supported: true, specificationUrl: expect.stringMatching(/^https:/) });
});

test('the registry names exactly the features that its folders hold', () => {
  expect(features.map(({ name }) => name)).toEqual(featureNames);
});
