import { codeOf } from '../errors.ts';

/** Why a fetch failed, in words for its user. It never holds the URL, which may be a secret. */
export class FetchFailure extends Error {
  /** The HTTP status, if that was the reason. */
  readonly status?: number;
  /** The seconds that the other server asked us to wait. */
  readonly retryAfter?: number;

  constructor(message: string, { status, retryAfter }: { status?: number; retryAfter?: number } = {}) {
    super(message);
    this.status = status;
    this.retryAfter = retryAfter;
  }
}

const REASONS: [code: RegExp, reason: string][] = [
  [/^(ENOTFOUND|EAI_|ENODATA)/, 'The host name could not be found.'],
  [/^ECONNREFUSED/, 'The host refused the connection.'],
  [/^E(HOST|NET)UNREACH/, 'The host could not be reached.'],
  [/TIMEOUT|TIMEDOUT/, 'The host did not answer in time.'],
  [/CERT|SIGNATURE|ISSUER/, "The host's certificate is not valid."],
  [/^ERR_(SSL|TLS)|^EPROTO/, 'A secure connection could not be made.'],
  [/^Z_|^ERR__?(BROTLI|ERROR)/, 'The answer is compressed wrongly.'],
  [/^(ECONNRESET|EPIPE|UND_ERR_(SOCKET|RES_CONTENT))/, 'The connection closed before the answer was whole.'],
];

/** With a proxy, the only connection that is made is to it. The last three are how undici reports its refusals. */
const PROXY_FAULTS = /^(ENOTFOUND|EAI_|ECONNREFUSED|E(HOST|NET)UNREACH|UND_ERR_(PRX|ABORTED|INVALID_ARG))/;

/** The messages of system errors name hosts and addresses, so only their codes are read. */
export function explainFetch(error: unknown, hasProxy: boolean): FetchFailure {
  if (error instanceof FetchFailure) return error;
  if (hasProxy && PROXY_FAULTS.test(codeOf(error))) {
    return new FetchFailure("This server's proxy could not be reached, or did not pass the request on (FEEDS_PROXY).");
  }
  const reason = REASONS.find(([code]) => code.test(codeOf(error)))?.[1];
  return new FetchFailure(reason ?? 'The host gave no usable HTTP answer.');
}
