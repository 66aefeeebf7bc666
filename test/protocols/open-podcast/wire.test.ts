import { readXml } from '../../../src/formats/xml.ts';
import { A, B, F, iso, SUBSCRIPTIONS, useAccount } from './support.ts';

const t = useAccount();
const XML = { accept: 'application/xml' };
const ONE = `${SUBSCRIPTIONS}/${A}`;

const outline = ({ name, text, children }) => ({ [name]: children.length > 0 ? children.map(outline) : text });
const outlineOf = (reply) => outline(readXml(reply.bytes));

test('every route reads and writes XML', async () => {
  const url = `${F}?a=1&b=<2>`;
  const body = `<?xml version="1.0"?><subscriptions>
    <subscription><feed_url> ${F}?a=1&amp;b=&lt;2> </feed_url><guid>${A}</guid></subscription>
    <subscription><feed_url>nowhere</feed_url><guid/></subscription></subscriptions>`;
  const changed = { subscription_changed: iso(t.now) };
  const fields = [{ feed_url: url }, { guid: A }, { is_subscribed: 'true' }, changed];
  expect(outlineOf(await t.app.post(SUBSCRIPTIONS, body, { 'content-type': 'application/xml' }))).toEqual({
    subscriptions: [{ success: fields }, { failure: [{ feed_url: 'nowhere' }, { message: expect.any(String) }] }],
  });
  expect(outlineOf(await t.app.get(SUBSCRIPTIONS, XML))).toEqual({
    subscriptions: [{ total: '1' }, { page: '1' }, { per_page: '50' }, { subscription: fields }],
  });
  expect(outlineOf(await t.app.get(ONE, XML))).toEqual({ subscription: fields });

  const change = '<subscription><is_subscribed>false</is_subscribed></subscription>';
  expect(outlineOf(await t.app.request('PATCH', ONE, change, XML))).toEqual({
    subscription: [{ is_subscribed: 'false' }, changed],
  });
  const [{ deletion_id }] = outlineOf(await t.app.request('DELETE', ONE, undefined, XML)).Success;
  expect(outlineOf(await t.app.get(`/api/v1/deletions/${deletion_id}`, XML))).toEqual({
    deletion: [{ deletion_id }, { status: 'SUCCESS' }, { message: expect.any(String) }],
  });
});

test.each([
  [undefined, 'json'],
  ['*/*', 'json'],
  ['image/png', 'json'],
  ['text/xml', 'xml'],
  ['application/json;q=0.5, application/xml', 'xml'],
])('Accept: %s is answered in %s, errors too', async (accept, format) => {
  const stranger = await t.server.client().get(SUBSCRIPTIONS, { accept });
  expect(stranger.headers['www-authenticate']).toMatch(/^Basic realm=/);
  for (const reply of [await t.app.get(SUBSCRIPTIONS, { accept }), await t.app.get(ONE, { accept }), stranger]) {
    expect(reply.headers['content-type']).toBe(`application/${format}; charset=utf-8`);
  }
});

test('an error in XML has the one shape, and other APIs keep JSON', async () => {
  expect(outlineOf(await t.app.get(ONE, XML))).toEqual({
    Error: [{ status: '404' }, { code: 'not_found' }, { message: expect.any(String) }],
  });
  expect((await t.app.get('/api/2/episodes/U.json?since=x', XML)).body.status).toBe(400);
});

test('a UTF-16 body is read whatever its label', async () => {
  const body = `\ufeff\r\n<subscriptions><subscription><feed_url>${F}?é</feed_url></subscription></subscriptions>`;
  const reply = await t.app.post(SUBSCRIPTIONS, Buffer.from(body, 'utf16le'), { 'content-type': 'application/json' });
  expect(reply.body.success).toMatchObject([{ feed_url: `${F}?é` }]);
});

test.each([
  ['GET', `${SUBSCRIPTIONS}?since=soon`, undefined, 'since'],
  ['GET', `${SUBSCRIPTIONS}?page=0`, undefined, 'page'],
  ['GET', `${SUBSCRIPTIONS}?per_page=1e99`, undefined, 'per_page'],
  ['GET', `${SUBSCRIPTIONS}/%00`, undefined, 'UUID'],
  ['GET', `/api/v1/deletions/${'9'.repeat(30)}`, undefined, 'number'],
  ['POST', SUBSCRIPTIONS, '', 'empty'],
  ['POST', SUBSCRIPTIONS, [], 'subscriptions'],
  ['POST', SUBSCRIPTIONS, '<opml/>', 'subscriptions'],
  ['POST', SUBSCRIPTIONS, '<subscriptions><subscription>', 'cut off'],
  ['POST', SUBSCRIPTIONS, `<subscriptions>${'<s/>'.repeat(50_001)}</subscriptions>`, '50,000'],
  ['PATCH', ONE, {}, 'at least one'],
  ['PATCH', ONE, { new_guid: B, new_feed_url: 'ftp://x' }, 'new_feed_url'],
  ['PATCH', ONE, { new_guid: 'x' }, 'new_guid'],
  ['PATCH', ONE, { is_subscribed: 'perhaps' }, 'is_subscribed'],
])('%s %s with bad input (%#) is a 400 that names the fault', async (method, path, body, named) => {
  const added = await t.app.add(F, A);
  const reply = await t.app.request(method, path, body);
  expect(reply.body).toMatchObject({ status: 400, message: expect.stringContaining(named) });
  expect(await t.app.all()).toEqual([added]);
});

test('Bearer signs in, and the gpodder cookie does not', async () => {
  const authorization = `Bearer ${await t.server.addAppPassword(t.user)}`;
  expect((await t.server.client().get(SUBSCRIPTIONS, { authorization })).status).toBe(200);
  const [cookie] = (await t.phone.get('/api/2/devices/U.json')).headers['set-cookie'][0].split(';');
  expect((await t.server.client().get(SUBSCRIPTIONS, { cookie })).status).toBe(401);
});

test.each([
  ['', true],
  ['min=0.1.0&max=0.1.0', true],
  ['min=0.0.9&max=1.0.0', true],
  ['min=0.1.1', false],
  ['max=0.0.9', false],
  ['max=0.1.0-beta', false],
])('capabilities?%s names version 0.1.0: %s', async (query, named) => {
  const capabilities = await t.app.ok('GET', `/api/capabilities?${query}`);
  expect(capabilities['urn:opa:core']).toEqual(named ? { '0.1.0': { status: 'UNSTABLE', root: '/api/v1' } } : {});
  expect(Object.keys(capabilities['urn:gpodder:devices'])).toEqual(['2.11.0']);
});
