import { isEnabled } from '../../../src/config.ts';
import { collectRoutes } from '../../../src/http/api.ts';
import { describeApi } from '../../../src/http/openapi/document.ts';
import { apiRoutes, coreRoutes, loadFeatures } from '../../../src/routes.ts';
import { useServer, withServer } from '../../support/server.ts';
import { nameOf, operationsOf } from './support.ts';

const features = await loadFeatures();
const server = useServer();
const document = JSON.parse(JSON.stringify(await describeApi('https://host.example', coreRoutes(features), features)));
const operations = operationsOf(document);

/** A feature that is off mounts its routes as public, so each is taken as it is declared. */
function declaredRoutes() {
  const declared = features.flatMap(({ routes }) => (routes ? collectRoutes(server.ctx, routes) : []));
  return new Map([...apiRoutes(server.ctx, features), ...declared].map((route) => [nameOf(route), route]));
}

test('every mounted route is described, and nothing else', () => {
  expect([...operations.keys()].sort()).toEqual(apiRoutes(server.ctx, features).map(nameOf).sort());
});

test('each operation has an id of its own, and declares the parameters of its path', () => {
  expect(new Set([...operations.values()].map((operation) => operation.operationId)).size).toBe(operations.size);
  for (const [name, { parameters }] of operations) {
    const inPath = parameters.filter((parameter) => parameter.in === 'path' && parameter.required);
    expect([name, inPath.map((parameter) => `{${parameter.name}}`).sort()]).toEqual([
      name,
      name.match(/{\w+}/g)?.sort() ?? [],
    ]);
  }
});

test('each operation names the ways to sign in that its route takes', () => {
  const token = ['basic', 'bearer'];
  const schemes = {
    public: [],
    token,
    user: [...token, 'cookie'],
    optional: ['', ...token, 'cookie'],
    metrics: ['metrics'],
  };
  expect(Object.keys(document.components.securitySchemes)).toEqual([...schemes.user, 'metrics']);
  // These ask for credentials themselves.
  const stricter = { 'POST /api/2/auth/{user}/login.json': 'user', 'GET /metrics': 'metrics' };
  for (const [name, { access }] of declaredRoutes()) {
    const named = operations.get(name).security.map((way) => Object.keys(way).join());
    expect([name, named]).toEqual([name, schemes[stricter[name] ?? access]]);
  }
});

test('the served document names this server, and leaves out the features that are off', () =>
  withServer(
    { env: { BASE_URL: 'https://host.example/pod', DISABLED_FEATURES: 'catalogue,devices' } },
    async (some) => {
      const served = await some.client().ok('GET', '/pod/openapi.json');
      expect(served).toMatchObject({ openapi: '3.1.0', servers: [{ url: 'https://host.example/pod' }] });
      const off = features
        .filter(({ name, routes }) => routes && !isEnabled(some.ctx.config, name))
        .flatMap(({ routes }) => collectRoutes(some.ctx, routes).map(nameOf));
      expect(off).toContain('GET /api/v1/podcasts');
      expect([...operationsOf(served).keys()]).toEqual([...operations.keys()].filter((name) => !off.includes(name)));
      expect(served.components.schemas).not.toHaveProperty('CatalogueEntry');
    },
  ));

test('the login flow is left out with the pages that approve it', () =>
  withServer({ env: { DISABLED_FEATURES: 'web' } }, async (some) => {
    const { paths } = await some.client().ok('GET', '/openapi.json');
    expect(Object.keys(paths).filter((path) => path.includes('/login/v2'))).toEqual([]);
    expect((await some.client().post('/login/v2')).status).toBe(404);
  }));
