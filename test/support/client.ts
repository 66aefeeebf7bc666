import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';

export const NEXTCLOUD = '/index.php/apps/gpoddersync';

export const basic = ({ name, password }) => `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;

/** A play with all its numbers, at a minute of one fixed morning. */
export function play(podcast, episode, position, minute = 0, rest = {}) {
  const timestamp = new Date(Date.UTC(2025, 2, 1, 8, minute)).toISOString().slice(0, 19);
  return { podcast, episode, action: 'play', timestamp, started: 0, position, total: 900, ...rest };
}

/** Sends exactly what it is given: `fetch` adds headers of its own, and tidies paths. */
async function send(url, method, path, body, headers) {
  const { hostname, port } = new URL(url);
  const response = await new Promise((resolve, reject) => {
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const options = { hostname, port, method, path, headers: { ...length, ...headers } };
    request(options, resolve).on('error', reject).end(body);
  });
  const bytes = await buffer(response);
  const text = bytes.toString();
  const isJson = text && response.headers['content-type']?.includes('json') && !response.headers['content-encoding'];
  return { status: response.statusCode, headers: response.headers, bytes, text, body: isJson && JSON.parse(text) };
}

/**
 * A plain API client. It sends the user's password with every request, and with `cookies` returns the cookie too.
 * `U` as a whole part of a path stands for the user's name.
 */
export function client(url, user, { agent = 'Test/1.0', cookies = false, device = 'phone', headers = {} } = {}) {
  const self = {
    cookie: undefined,
    async request(method, path, body = undefined, extra = {}) {
      const payload =
        body === undefined || typeof body === 'string' || ArrayBuffer.isView(body) ? body : JSON.stringify(body);
      const all = {
        'user-agent': agent,
        authorization: user && basic(user),
        cookie: self.cookie,
        ...headers,
        ...extra,
      };
      const given = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
      const reply = await send(url, method, path.replace(/\/U(?=[/.])/, `/${user?.name}`), payload, given);
      if (cookies) self.cookie = reply.headers['set-cookie']?.[0].split(';')[0] ?? self.cookie;
      return reply;
    },
    get: (path, extra = {}) => self.request('GET', path, undefined, extra),
    post: (path, body = undefined, extra = {}) => self.request('POST', path, body, extra),
    put: (path, body = undefined, extra = {}) => self.request('PUT', path, body, extra),
    /** The body of a reply that must be a 200. */
    async ok(method, path, body = undefined) {
      const reply = await self.request(method, path, body);
      if (reply.status !== 200) throw new Error(`${method} ${path} answered ${reply.status}: ${reply.text}`);
      return reply.body;
    },
    changes: (since = 0) => self.ok('GET', `/api/2/subscriptions/U/${device}.json?since=${since}`),
    change: (add, remove = []) => self.ok('POST', `/api/2/subscriptions/U/${device}.json`, { add, remove }),
    list: () => self.ok('GET', `/subscriptions/U/${device}.json`),
    actions: (since = 0, query = '') => self.ok('GET', `/api/2/episodes/U.json?since=${since}${query}`),
    upload: (...actions) => self.ok('POST', '/api/2/episodes/U.json', actions),
  };
  return self;
}
