import { unescape } from 'node:querystring';

/** A name and password for Basic authentication, and the address that they were given for. */
export interface Login {
  url: string;
  name: string;
  password: string;
}

export function loginIn(address: string): Login | undefined {
  const url = URL.parse(address);
  if (!url?.username && !url?.password) return undefined;
  return { url: address, name: unescape(url.username), password: unescape(url.password) };
}

/** Whether the login may go to `target`: its own scheme, host and port, or the same host over HTTPS. */
export function isMeantFor(login: Login, target: URL): boolean {
  const own = URL.parse(login.url);
  return own?.origin === target.origin || (own?.port === '' && target.origin === `https://${own.hostname}`);
}

export const basicOf = ({ name, password }: Omit<Login, 'url'>): string =>
  `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;
