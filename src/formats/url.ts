import { limits } from '../limits.ts';
import { formatCount } from './text.ts';

const podcastScheme = /^(?:feed|itpc|pcast):(?:(?:\/\/)?(?=https?:\/\/)|(?=(\/\/)))/i;
const authority = /^https?:\/\/([^/?#]*)/i;
const unprintable = /[\p{Cc}\ud800-\udfff\ufffe\uffff]/u;

/** The URL byte for byte, but trimmed and with a podcast scheme turned into HTTP; '' if it is unusable. */
export function cleanUrl(raw: string): string {
  const url = rewrite(raw);
  return problemWith(url) ? '' : url;
}

/** Why a URL is unusable, or '' if it is not; it never quotes the URL, which may be a secret. */
export function urlProblem(raw: unknown): string {
  if (raw === undefined || raw === null) return 'is missing';
  return typeof raw === 'string' ? problemWith(rewrite(raw)) : 'is not a string';
}

/** The same for a feed to subscribe to. One that an app's HTTP library cannot parse stops all that app's syncs. */
export function feedUrlProblem(raw: unknown): string {
  return urlProblem(raw) || (canBeRequested(rewrite(raw as string)) ? '' : 'has a host or a port that is not valid');
}

/** OkHttp, which is stricter than a browser, also refuses port 0 and a label that DNS cannot hold. */
export function canBeRequested(url: string): boolean {
  const parsed = URL.parse(url);
  return !!parsed && parsed.port !== '0' && !/^\.|\.\.|[^.]{64}/.test(parsed.hostname);
}

/** People leave the scheme out of what they type, as they do in a browser. */
export function withScheme(typed: string): string {
  const text = typed.trim();
  return /^[\w-]+(\.[\w-]+)+(:\d+)?([/?]|$)/.test(text) ? `https://${text}` : text;
}

function rewrite(raw: string): string {
  const url = raw.trim();
  const match = podcastScheme.exec(url);
  return match ? (match[1] ? 'http:' : '') + url.slice(match[0].length) : url;
}

function problemWith(url: string): string {
  if (!url) return 'is missing';
  if (url.length > limits.urlLength) return `is longer than ${formatCount(limits.urlLength)} characters`;
  const server = authority.exec(url)?.[1];
  if (server === undefined) return 'is not an http or https URL';
  if (!/^[^\s:]/.test(server.slice(server.lastIndexOf('@') + 1))) return 'has no host';
  return unprintable.test(url) ? 'holds a control character or broken Unicode' : '';
}
