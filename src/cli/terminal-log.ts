import { inspect } from 'node:util';
import type { DestinationStream, Logger } from 'pino';
import { createLogger } from '../runtime/log.ts';

interface Entry {
  level: string;
  time: string;
  msg?: string;
}

type Output = Pick<NodeJS.WriteStream, 'isTTY'> & DestinationStream;

function readable(line: string): string {
  const { level, time, msg = '', ...fields } = JSON.parse(line) as Entry;
  // Fields may hold what a caller sent, and `inspect` escapes the characters that would steer a terminal.
  const details = Object.entries(fields)
    .filter(([, value]) => typeof value !== 'string' || !msg.endsWith(` ${value}`))
    .map(([name, value]) => `${name}=${inspect(value, { breakLength: Infinity })}`);
  const clock = new Date(time).toTimeString().slice(0, 8);
  return `${[clock, level.padEnd(5), msg, ...details].join('  ')}\n`;
}

/** Logs in plain lines to a terminal, and as one JSON object a line to anything else. */
export function loggerTo(output: Output, level: string): Logger {
  return createLogger(level, output.isTTY ? { write: (line) => output.write(readable(line)) } : output);
}
