import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseEnv } from 'node:util';
import { codeOf, invalid } from '../errors.ts';
import { decodeText } from '../formats/text.ts';
import { explainDenial } from './access.ts';

/** Why a line that is meant for one of the settings would be ignored or cut short. */
function problemWith(line: string, names: string[]): string | undefined {
  const [, word = '', rest = ''] = /^\s*(?:export\s+)?(\w+)\s*(.*)/.exec(line) ?? [];
  const name = word.toUpperCase();
  if (!names.includes(name)) return undefined;
  if (word !== name || !rest.startsWith('=')) return `Write it as ${name}=VALUE`;
  return /^=\s*[^\s"'`#][^\s#]*#/.test(rest)
    ? `A "#" starts a comment, so put the value of ${name} in quotes`
    : undefined;
}

function readText(path: string): string {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, '\n');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return '';
    const advice = explainDenial(error) ?? 'Check that it is a file that this user may read.';
    throw invalid(`Cannot read ${resolve(path)} (${codeOf(error)}). ${advice}`);
  }
}

/** Reads a `.env` file, if there is one. It may hold other programs' settings besides those in `names`. */
export function readEnvFile(path: string, names: string[]): Record<string, string | undefined> {
  const text = readText(path);
  for (const [index, line] of text.split('\n').entries()) {
    const problem = problemWith(line, names);
    if (problem) throw invalid(`Line ${index + 1} of ${resolve(path)} would be misread. ${problem}.`);
  }
  return parseEnv(text);
}
