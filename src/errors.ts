/** A refusal whose message tells its reader, a person or a program, what to change. */
export class Refusal extends Error {
  /** The HTTP status that fits. */
  readonly status: number;
  /** A stable name for programs. */
  readonly code: string;
  /** Seconds after which the same request may succeed. */
  readonly retryAfter?: number;

  constructor(status: number, code: string, message: string, retryAfter?: number) {
    super(message);
    this.status = status;
    this.code = code;
    this.retryAfter = retryAfter;
  }
}

export const invalid = (message: string): Refusal => new Refusal(400, 'invalid_request', message);
export const forbidden = (message: string): Refusal => new Refusal(403, 'forbidden', message);
export const notFound = (message: string): Refusal => new Refusal(404, 'not_found', message);
export const conflict = (message: string): Refusal => new Refusal(409, 'conflict', message);
export const overLimit = (message: string, status: 400 | 413 = 400): Refusal =>
  new Refusal(status, 'limit_exceeded', message);

/** The `code` of a system or database error. */
export function codeOf(error: unknown): string {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : '';
}
