import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { codeOf, invalid } from '../errors.ts';
import { decodeText } from '../formats/text.ts';
import { explainDenial } from './access.ts';

type Settings = Record<string, string | undefined>;

function readSecret(setting: string, path: string): string {
  let text: string;
  try {
    text = decodeText(readFileSync(path)).trim();
  } catch (error) {
    throw invalid(
      `Cannot read ${path} (${codeOf(error)}), which ${setting} names. ${explainDenial(error) ?? ''}`.trim(),
    );
  }
  // Taken as not set, an empty DATABASE_URL_FILE would start an empty SQLite database.
  if (!/^.+$/.test(text)) throw invalid(`${path}, which ${setting} names, must hold the value alone, on one line.`);
  return text;
}

/** The secrets that are given as `NAME_FILE`. The first of the sources that has either form of a name decides. */
export function readSecretFiles(names: string[], sources: Settings[]): Settings {
  const secrets: Settings = {};
  for (const name of names) {
    const setting = `${name}_FILE`;
    const source = sources.find((settings) => settings[name] !== undefined || settings[setting]?.trim());
    const path = source?.[setting]?.trim();
    if (!path) continue;
    if (source?.[name]?.trim()) throw invalid(`${name} and ${setting} are both set. Keep one.`);
    secrets[name] = readSecret(setting, resolve(path));
  }
  return secrets;
}
