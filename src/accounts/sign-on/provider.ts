import * as client from 'openid-client';
import type { Config } from '../../config.ts';
import { codeOf } from '../../errors.ts';
import { cleanLine } from '../../formats/text.ts';
import type { ProviderIdentity } from './identities.ts';

export type ProviderSettings = NonNullable<Config['oidc']>;
type Tokens = client.TokenEndpointResponse & client.TokenEndpointResponseHelpers;

const TIMEOUT_SECONDS = 10;

/** Sends the secret in the body where the provider takes that, since many misread its encoding in a Basic header. */
function authenticationWith(secret: string | undefined): client.ClientAuth {
  if (!secret) return client.None();
  return (server, ...rest) => {
    const takesPost = server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    (takesPost ? client.ClientSecretPost : client.ClientSecretBasic)(secret)(server, ...rest);
  };
}

export function discover({ issuer, clientId, clientSecret }: ProviderSettings): Promise<client.Configuration> {
  const url = new URL(issuer);
  return client.discovery(url, clientId, undefined, authenticationWith(clientSecret), {
    timeout: TIMEOUT_SECONDS,
    // The settings allow plain HTTP on loopback only.
    execute: url.protocol === 'http:' ? [client.allowInsecureRequests] : [],
  });
}

/** Who the checked tokens stand for. */
export async function identityIn(provider: client.Configuration, tokens: Tokens): Promise<ProviderIdentity> {
  const claims = tokens.claims();
  if (!claims || !/^[^\0]{1,255}$/.test(claims.sub)) throw new Error('The ID token has no usable subject');
  // Some providers put no name in the ID token. It is only a suggestion, so a failure to get it is no obstacle.
  const profile = claims.preferred_username
    ? claims
    : await client.fetchUserInfo(provider, tokens.access_token, claims.sub).catch(() => claims);
  const name = [profile.preferred_username, profile.name].find((value) => typeof value === 'string');
  return { issuer: claims.iss, subject: claims.sub, label: cleanLine(name ?? '', 100) };
}

/** Why talking to the provider failed. The error's other parts may hold tokens. */
export function reasonOf(error: unknown): string {
  const { message, cause, error: oauthCode } = error as Error & { error?: unknown };
  const detail = cause instanceof Error ? cause.message || codeOf(cause) : '';
  const status = cause instanceof Response ? `status ${cause.status}` : '';
  const parts = [message, detail, status, oauthCode].filter((part) => typeof part === 'string' && part);
  return cleanLine(parts.join(': '), 300);
}
