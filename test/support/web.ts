import { decodeHTML } from 'entities';
import { client } from './client.ts';

/** What a reader sees of some HTML. */
const textOf = (html) => decodeHTML(html.replace(/<[^>]*>/g, ' ')).replace(/\s+/g, ' ');

/** A browser without script: it keeps cookies, follows redirects and sends the token of the last page that it saw. */
export function visitor(url, { headers = {}, base = '' } = {}) {
  const http = client(url, undefined, { agent: 'Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0', headers });
  const self = {
    cookies: new Map(),
    token: '',
    /** One request, with no redirect followed. */
    async send(method, path, body = undefined, extra = {}) {
      const cookie = [...self.cookies].map((pair) => pair.join('=')).join('; ') || undefined;
      const reply = await http.request(method, path, body, { accept: 'text/html', cookie, ...extra });
      for (const line of reply.headers['set-cookie'] ?? []) self.cookies.set(...line.split(';')[0].split('='));
      self.token = /name="_csrf" value="([^"]+)"/.exec(reply.text)?.[1] ?? self.token;
      const secret = /id="secret"[^>]* value="([^"]+)"/.exec(reply.text)?.[1];
      return { ...reply, path, html: reply.text, text: textOf(reply.text), secret };
    },
    follow: (reply) => (reply.headers.location ? self.get(reply.headers.location.slice(base.length)) : reply),
    get: async (path) => self.follow(await self.send('GET', path)),
    submit: (path, fields = {}, extra = {}) =>
      self.send('POST', path, new URLSearchParams({ _csrf: self.token, ...fields }).toString(), extra),
    post: async (path, fields = {}) => self.follow(await self.submit(path, fields)),
    async upload(path, content, fields = {}) {
      const form = new FormData();
      for (const [name, value] of Object.entries({ _csrf: self.token, ...fields })) form.set(name, value);
      form.set('file', new Blob([content]), 'podcasts.opml');
      const encoded = new Response(form);
      const type = { 'content-type': encoded.headers.get('content-type') };
      return self.send('POST', path, Buffer.from(await encoded.arrayBuffer()), type);
    },
    async signIn({ name, password }) {
      await self.get('/login');
      return self.post('/login', { username: name, password });
    },
  };
  return self;
}

/** A new account, and a visitor who is signed in to it. */
export async function signedIn(server, options = {}) {
  const user = await server.addUser(undefined, options);
  const web = visitor(server.url);
  await web.signIn(user);
  return { user, web };
}

/** The ids in a page's addresses of the form `/PREFIX/ID`, in order and once each. */
export const idsIn = ({ html }, prefix) => [
  ...new Set([...html.matchAll(new RegExp(`/${prefix}/(\\d+)`, 'g'))].map((match) => match[1])),
];

export const setupPathOf = (server) => /\/setup\/[\w-]+/.exec(server.logs.join(''))?.[0];

export const opmlOf = (...outlines) =>
  `<opml version="2.0"><body>${outlines.map(([text, url]) => `<outline text="${text}" xmlUrl="${url}"/>`).join('')}</body></opml>`;

/** Presses the Undo that a page offers. */
export function undo(web, { html }) {
  const [, action, inputs] = /id="notice"[^]*?action="([^"]+)">([^]*?)<button class="button">Undo/.exec(html);
  const fields = [...inputs.matchAll(/name="([a-z]+)" value="([^"]*)"/g)].map(([, name, value]) => [
    name,
    decodeHTML(value),
  ]);
  return web.post(action, Object.fromEntries(fields));
}
