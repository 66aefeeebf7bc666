import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import MemoryAdapter from 'oidc-provider/lib/adapters/memory_adapter.js';
import { startServer } from './server.ts';

const CLIENT = { OIDC_CLIENT_ID: 'earmark', OIDC_CLIENT_SECRET: 'a secret: with/odd+signs' };
// The provider's own pages for development load a font from the internet.
const LOGIN_PAGE =
  '<form method="post"><label>Subject<input name="subject"></label><button>Enter</button><button name="deny" value="1">Deny</button></form>';
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });

function withClaims(token, changes) {
  const [header, body] = token.split('.');
  const claims = { ...JSON.parse(Buffer.from(body, 'base64url')), ...changes };
  const signed = `${header}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
  return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
}

async function interact(provider, req, res) {
  if (req.method === 'GET') return res.setHeader('content-type', 'text/html').end(LOGIN_PAGE);
  const form = new URLSearchParams(await text(req));
  if (form.has('deny')) return provider.interactionFinished(req, res, { error: 'access_denied' });
  await provider.interactionFinished(req, res, { login: { accountId: form.get('subject') } });
}

function providerFor(issuer, redirectUri, state) {
  const provider = new Provider(issuer, {
    // Left to choose this one itself, it warns at each start.
    adapter: class extends MemoryAdapter {},
    clients: [
      { client_id: CLIENT.OIDC_CLIENT_ID, client_secret: CLIENT.OIDC_CLIENT_SECRET, redirect_uris: [redirectUri] },
    ],
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: ['a key'] },
    claims: { openid: ['sub'], profile: ['preferred_username'] },
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    ttl: Object.fromEntries(['AccessToken', 'Grant', 'IdToken', 'Interaction', 'Session'].map((name) => [name, 3600])),
    findAccount: (_ctx, sub) => ({
      accountId: sub,
      claims: () => ({ sub, preferred_username: state.names[sub] ?? sub }),
    }),
    renderError: (ctx, out) => void (ctx.body = JSON.stringify(out)),
    async loadExistingGrant({ oidc }) {
      const grant = new oidc.provider.Grant({ clientId: oidc.client.clientId, accountId: oidc.session.accountId });
      grant.addOIDCScope('openid profile');
      await grant.save();
      return grant;
    },
  });
  provider.use(async (ctx, next) => {
    await next();
    if (ctx.body?.id_token && state.claims) ctx.body.id_token = withClaims(ctx.body.id_token, state.claims);
  });
  return provider;
}

/**
 * Earmark with a real OpenID provider. That has another loopback address, which makes it another site to a browser.
 * `provider.names` gives subjects their names, `claims` changes the ID tokens that it signs, and `isDown` drops calls.
 */
export async function startWithProvider({ env = {}, start = startServer } = {}) {
  const listener = createServer().listen(0, '127.0.0.2');
  await once(listener, 'listening');
  const state = {
    url: `http://127.0.0.2:${listener.address().port}`,
    names: {},
    claims: undefined,
    isDown: false,
    calls: 0,
  };
  const clock = { ahead: 0 };
  const now = () => Math.floor(Date.now() / 1000) + clock.ahead;
  const server = await start({ env: { OIDC_ISSUER: state.url, ...CLIENT, ...env }, now });
  const provider = providerFor(state.url, `${server.publicUrl ?? server.url}/sign-on/callback`, state);
  const handle = provider.callback();
  listener.on('request', (req, res) => {
    state.calls++;
    if (state.isDown) return req.socket.destroy();
    return req.url.startsWith('/interaction/') ? interact(provider, req, res) : handle(req, res);
  });
  async function close() {
    listener.close().closeAllConnections();
    await server.close();
  }
  return { ...server, provider: state, clock, close };
}
