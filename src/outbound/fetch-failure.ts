import { codeOf } from '../errors.ts';

/** Why a fetch failed, in words for its user. It never holds the URL, which may be a secret. */
export class FetchFailure extends Error {
  /** The seconds that the other server asked us to wait. */
  readonly retryAfter?: number;

  constructor(message: string, retryAfter?: number) {
    super(message);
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

/** The messages of system errors name hosts and addresses, so only their codes are read. */
export function explainFetch(error: unknown): FetchFailure {
  if (error instanceof FetchFailure) return error;
  const reason = REASONS.find(([code]) => code.test(codeOf(error)))?.[1];
  return new FetchFailure(reason ?? 'The host gave no usable HTTP answer.');
}
