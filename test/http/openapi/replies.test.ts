import { jest } from '@jest/globals';
import express from 'express';
import { insertAppPassword } from '../../../src/accounts/app-passwords.ts';
import { grantLoginFlow } from '../../../src/accounts/login-flows.ts';
import { scaleImage } from '../../../src/feeds/covers/scale.ts';
import { NEXTCLOUD, play } from '../../support/client.ts';
import { picture, subscriber } from '../../support/feed-reading.ts';
import { eventually, item, mediaUrl, rss, useMockHost } from '../../support/mock-host.ts';
import { useServer } from '../../support/server.ts';
import { faultsOf, faultsOfReply, nameOf, operationsOf } from './support.ts';

const E = mediaUrl(1);
const [A, B] = ['a', 'b'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`);
const METRICS_TOKEN = 'the-token-for-metrics-in-this-test';
const FORMATS = ['json', 'xml', 'opml', 'txt', 'jsonp'];

// Feed reading is on, for the logos' route, so every feed is on the mock host.
const host = useMockHost();
const server = useServer({ feeds: true, env: { FEEDS_ALLOW_PRIVATE: 'true', METRICS_TOKEN } });
let F, G, operations, admin;
const succeeded = new Set();
const queried = new Map();

/** Notes the query parameters that each route looks at. */
function watchQueries() {
  const { get } = Object.getOwnPropertyDescriptor(express.request, 'query');
  jest.spyOn(express.request, 'query', 'get').mockImplementation(function () {
    const route = nameOf({ method: this.method, path: this.route.path });
    const names = queried.get(route) ?? queried.set(route, new Set()).get(route);
    return new Proxy(get.call(this), { get: (query, name) => (names.add(name), query[name]) });
  });
}

beforeAll(async () => {
  operations = operationsOf(await server.client().ok('GET', '/openapi.json'));
  admin = await server.addUser('ann', { admin: true });
  watchQueries();
});
afterAll(() => jest.restoreAllMocks());

/** Calls an operation as it is described, with and without credentials, and checks the request and both replies. */
async function call(name, given = {}, body = undefined, headers = {}) {
  const operation = operations.get(name);
  const [method, template] = name.split(' ');
  const values = { user: 'ann', device: 'phone', ...given };
  const query = new URLSearchParams();
  for (const { name: key, schema, required, in: place } of operation.parameters) {
    if (required || key in given) expect([name, key, faultsOf(schema, values[key])]).toEqual([name, key, []]);
    if (place === 'query' && key in given) query.set(key, given[key]);
  }
  const bodySchema = operation.requestBody?.content['application/json']?.schema;
  expect([name, bodySchema ? faultsOf(bodySchema, body) : (body ?? [])]).toEqual([name, []]);

  const path = `${template.replace(/{(\w+)}/g, (_match, key) => values[key])}?${query}`;
  let reply = await server.client().request(method, path, body, { ...headers, authorization: undefined });
  const needsSignIn = operation.security.length > 0 && operation.security.every((way) => Object.keys(way).length > 0);
  expect([name, reply.status === 401, faultsOfReply(operation, reply)]).toEqual([name, needsSignIn, []]);
  if (needsSignIn) reply = await server.client(admin).request(method, path, body, headers);
  expect([name, faultsOfReply(operation, reply)]).toEqual([name, []]);
  if (reply.status < 400) succeeded.add(name);
  return reply;
}

async function inEveryFormat(name, given = {}) {
  for (const format of FORMATS) expect((await call(name, { ...given, format, jsonp: 'f' })).status).toBe(200);
}

async function discovery() {
  for (const prefix of ['', '/api', '/api/v1', '/v1']) await call(`GET ${prefix}/capabilities`, { min: '0.1.0' });
  await call('GET /capabilities', { max: 'latest' });
  for (const path of ['/service-info', '/openapi.json', '/clientconfig.json', '/healthz']) await call(`GET ${path}`);
  await call('GET /metrics', {}, undefined, { authorization: `Bearer ${METRICS_TOKEN}` });
  for (const step of ['login', 'logout']) await call(`POST /api/2/auth/{user}/${step}.json`);
}

async function gpodderSync() {
  const change = { add: [F, ` ${G}`, 'ftp://nowhere'] };
  await call('POST /api/2/subscriptions/{user}/{device}.json', {}, change);
  await call('POST /api/2/subscriptions/{user}/{device}.json', {}, { remove: [G] });
  await call('GET /api/2/subscriptions/{user}/{device}.json', { since: 0 });
  await call('PUT /subscriptions/{user}/{device}.{format}', { device: 'tab', format: 'json' }, [F, { url: G }]);
  await inEveryFormat('GET /subscriptions/{user}/{device}.{format}');
  await call('GET /subscriptions/{user}/{device}.{format}', { device: 'none', format: 'json' });
  await inEveryFormat('GET /subscriptions/{user}.{format}');

  const actions = [play(F, E, 60, 0, { guid: 'g', device: 'phone' }), { podcast: F, episode: E, action: 'DELETE' }];
  await call('POST /api/2/episodes/{user}.json', {}, actions);
  await call('POST /api/2/episodes/{user}/{device}.json', { device: 'tab' }, actions);
  await call('GET /api/2/episodes/{user}.json', { aggregated: true, podcast: F });
  await call('GET /api/2/updates/{user}/{device}.json', { include_actions: true });

  for (const method of ['POST', 'PUT']) {
    await call(`${method} /api/2/devices/{user}/{device}.json`, {}, { caption: 'Phone', type: 'mobile' });
  }
  await call('GET /api/2/devices/{user}.json');
  await call('GET /api/2/sync-devices/{user}.json');
  await call('POST /api/2/sync-devices/{user}.json', {}, { synchronize: [['phone', 'tab']] });
  for (const scope of ['account', 'device', 'podcast', 'episode']) {
    const target = { scope, device: 'phone', podcast: F, episode: E };
    await call('POST /api/2/settings/{user}/{scope}.json', target, { set: { is_favorite: true }, remove: ['x'] });
    await call('GET /api/2/settings/{user}/{scope}.json', target);
  }
  await call('GET /api/2/favorites/{user}.json');
}

/** Gives a podcast the logo that the background work would. */
function storeLogo(url, logos) {
  return server.ctx.store.write(async (tx) => {
    const update = tx.updateTable('podcasts').set({ logo_key: 'key' }).where('url', '=', url).returning('id');
    const { id } = await update.executeTakeFirstOrThrow();
    await tx
      .insertInto('logos')
      .values(logos.map((logo) => ({ podcast_id: id, ...logo })))
      .execute();
  });
}

async function directory() {
  await subscriber(server, [F, host.serve('/h', rss('Coffee', '<itunes:category text="Food"/>'))], true);
  await eventually(async () => (await server.client().ok('GET', '/toplist.json')).length === 2);
  await storeLogo(F, await scaleImage(await picture(8, 8, 'image/png')));
  for (const key of ['key', 'none']) await call('GET /logos/{key}/{size}', { key, size: 64 });

  await inEveryFormat('GET /toplist.{format}');
  await inEveryFormat('GET /toplist/{count}.{format}', { count: 5, scale_logo: 32 });
  await inEveryFormat('GET /search.{format}', { q: 'tea' });
  await inEveryFormat('GET /suggestions/{count}.{format}', { count: 5 });
  const [{ tag }] = (await call('GET /api/2/tags/{count}.json', { count: 5 })).body;
  await call('GET /api/2/tag/{tag}/{count}.json', { tag, count: 5 });
  for (const url of [F, E]) {
    await call('GET /api/2/data/podcast.json', { url });
    await call('GET /api/2/data/episode.json', { podcast: F, url });
    for (const method of ['GET', 'POST']) await call(`${method} /parse`, { url });
  }
}

async function lists() {
  const [one, list] = ['/api/2/lists/{user}/list/{name}.{format}', { name: 'picks', format: 'json' }];
  for (const title of ['Picks', 'picks'])
    await call('POST /api/2/lists/{user}/create.{format}', { ...list, title }, [F]);
  for (const user of ['ann', 'nobody']) await call('GET /api/2/lists/{user}.json', { user });
  await call(`PUT ${one}`, list, [F, G]);
  await inEveryFormat(`GET ${one}`, list);
  for (const method of ['DELETE', 'GET']) await call(`${method} ${one}`, list);
}

async function nextcloud(root) {
  await call(`POST ${root}/subscription_change/create`, {}, { add: [F], remove: [] });
  await call(`POST ${root}/episode_action/create`, {}, [play(F, E, 90, 1)]);
  for (const stream of ['subscriptions', 'episode_action']) await call(`GET ${root}/${stream}`);
}

async function appPasswords() {
  const [trade, revoke] = ['GET /ocs/v2.php/core/getapppassword', 'DELETE /ocs/v2.php/core/apppassword'];
  const authorization = `Bearer ${/<apppassword>(.+?)</.exec((await call(trade)).text)[1]}`;
  await call(revoke);
  for (const name of [trade, revoke]) await call(name, {}, undefined, { authorization });
}

async function loginFlow(root) {
  const { poll, login } = (await call(`POST ${root}`)).body;
  await server.ctx.store.write(async (tx) => {
    const { id } = await insertAppPassword(tx, server.ctx.now(), admin.id, root);
    await grantLoginFlow(tx, login.split('/').at(-1), id);
  });
  expect((await server.client().post(`${root}/poll?token=unknown`)).status).toBe(404);
  for (const token of [poll.token, 'unknown']) await call(`POST ${root}/poll`, {}, { token });
}

async function openPodcast(accept) {
  const [all, one] = ['/api/v1/subscriptions', '/api/v1/subscriptions/{guid}'];
  const subscriptions = [{ feed_url: `${F}?1`, guid: A }, { feed_url: `${F}?2` }, { feed_url: 'nowhere' }];
  await call(`POST ${all}`, {}, { subscriptions }, { accept });
  await call(`PATCH ${one}`, { guid: A }, { new_feed_url: `${F}?3`, new_guid: B, is_subscribed: true }, { accept });
  await call(`GET ${one}`, { guid: A }, undefined, { accept });
  const { text } = await call(`DELETE ${one}`, { guid: A }, undefined, { accept });
  await call('GET /api/v1/deletions/{id}', { id: Number(/deletion_id\D+(\d+)/.exec(text)[1]) }, undefined, { accept });
  await call(`GET ${one}`, { guid: A }, undefined, { accept });
  for (const query of [{}, { page: 2, per_page: 1 }]) await call(`GET ${all}`, query, undefined, { accept });
}

async function catalogue(accept) {
  const [all, one] = ['/api/v1/podcasts', '/api/v1/podcasts/{id}'];
  for (const feed of [F, F]) await call(`POST ${all}`, {}, { feed }, { accept });
  for (const method of ['PUT', 'PUT', 'PATCH', 'POST']) {
    await call(`${method} ${one}`, { id: 70 }, { feed: G, title: 'G', description: 'About', link: G }, { accept });
  }
  await call(`GET ${all}`, { orderByInsertionDate: 'DESC' }, undefined, { accept });
  for (const method of ['GET', 'DELETE', 'GET']) await call(`${method} ${one}`, { id: 70 }, undefined, { accept });
  await call(`DELETE ${all}`);
}

test('every operation answers as described, and reads just the query parameters that it declares', async () => {
  F = host.serve('/f', rss('Tea', `<itunes:category text="Food"/>${item(1)}`));
  G = host.serve('/g', rss('Toast'));
  await discovery();
  await gpodderSync();
  await directory();
  await lists();
  for (const root of [NEXTCLOUD, '/apps/gpoddersync']) await nextcloud(root);
  await appPasswords();
  for (const root of ['/login/v2', '/index.php/login/v2']) await loginFlow(root);
  for (const accept of ['application/json', 'application/xml']) {
    await openPodcast(accept);
    await catalogue(accept);
  }

  expect([...succeeded].sort()).toEqual([...operations.keys()].sort());
  for (const [name, { parameters }] of operations) {
    const declared = parameters.filter((parameter) => parameter.in === 'query').map((parameter) => parameter.name);
    expect([name, [...(queried.get(name) ?? [])].sort()]).toEqual([name, declared.sort()]);
  }
}, 60_000);
