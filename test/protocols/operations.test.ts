import { sql } from 'kysely';
import { withServer } from '../support/server.ts';

const TOKEN = 'a-token-for-the-scraper';
const env = { METRICS_TOKEN: TOKEN };

test('/healthz follows the database', () =>
  withServer({}, async (server) => {
    const rename = (from, to) =>
      server.ctx.store.write((tx) => sql.raw(`alter table ${from} rename to ${to}`).execute(tx));
    await rename('users', 'gone');
    expect((await server.client().get('/healthz')).body).toMatchObject({ status: 503, code: 'database_unavailable' });
    await rename('gone', 'users');
    expect(await server.client().ok('GET', '/healthz')).toEqual({ status: 'ok' });
  }));

test('without a token, metrics are not announced, and /metrics says why', () =>
  withServer({}, async (server) => {
    const app = server.client();
    expect((await app.get('/metrics')).body).toMatchObject({
      status: 404,
      message: expect.stringContaining('METRICS_TOKEN'),
    });
    expect(Object.keys(await app.ok('GET', '/api/capabilities'))).not.toContain('urn:earmark:metrics');
    expect((await app.ok('GET', '/service-info')).capabilities.metrics.supported).toBe(false);
  }));

test('DISABLED_FEATURES switches metrics off despite a token', () =>
  withServer({ env: { ...env, DISABLED_FEATURES: 'metrics' } }, async (server) => {
    const { body } = await server.client().get('/metrics', { authorization: `Bearer ${TOKEN}` });
    expect(body).toMatchObject({ status: 404, message: expect.stringContaining('DISABLED_FEATURES') });
  }));

test('only the token opens the metrics, whose labels hold patterns and nothing of a user', () =>
  withServer({ env }, async (server) => {
    const app = server.client(await server.addUser('private-name', { admin: true }), { device: 'private-phone' });
    await app.changes();
    await app.get('/private-path');
    expect((await app.get('/metrics')).status).toBe(401);
    expect((await app.get('/metrics', { authorization: `Bearer ${TOKEN}x` })).status).toBe(401);

    const { text } = await app.get('/metrics', { authorization: `Bearer ${TOKEN}` });
    expect(text).toMatch(/_count\{method="GET",route="\/api\/2\/subscriptions\/:user\/:device\S*",status="200"\} 1/);
    expect(text).toContain('process_resident_memory_bytes');
    expect(text).not.toContain('private');
    expect(Object.keys(await app.ok('GET', '/api/capabilities'))).toContain('urn:earmark:metrics');
  }));
