import { type DestinationStream, type Logger, pino } from 'pino';
import { codeOf } from '../errors.ts';

/** Only these parts of an error are logged: the others may hold a row or a request, and so a secret. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { type: error.name, code: codeOf(error) || undefined, message: error.message, stack: error.stack };
}

/** One JSON object a line. */
export function createLogger(level: string, destination: DestinationStream): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    destination,
  );
}
