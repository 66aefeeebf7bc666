import type { z } from 'zod';
import { limitOf } from '../../accounts/quotas/claims.ts';
import { invalid, overLimit, type Refusal } from '../../errors.ts';
import { hashOf } from '../../formats/hash.ts';
import { type Bytes, type JsonPart, readJsonParts } from '../../formats/json-stream.ts';
import { cleanLine, formatCount } from '../../formats/text.ts';
import type { Quotas } from '../../limits.ts';
import { breathe } from '../../storage/batches.ts';
import type { ImportRun } from '../run.ts';
import type { Spool } from '../spool.ts';
import { type Checked, FORMAT, type Section, sections, VERSION } from './schema.ts';

const HEAD = ['format', 'version', 'user', 'exportedAt'];
const isSection = (key: string): key is Section => Object.hasOwn(sections, key);

function describeIssue({ key, index }: JsonPart, { path, message }: z.core.$ZodIssue): string {
  const field = path.length > 0 ? `, field "${path.join('.')}"` : '';
  return `item ${formatCount(index! + 1)} of "${key}"${field}: ${cleanLine(message, 200)}`;
}

export const tooManyDevices = (quotas: Quotas): Refusal =>
  overLimit(
    `With the file's, the account would have over ${formatCount(quotas.devices)} devices, so nothing was imported. ` +
      `An account ${limitOf(quotas, 'devices')}.`,
  );

/** Checks a file's parts as they come, and what they say of each other at the end. */
class FileCheck {
  readonly devices = new Map<string, Checked['devices']>();
  readonly #members = new Map<string, unknown>();
  readonly #feeds = new Set<string>();
  readonly #namedDevices = new Set<string>();
  readonly #spool: Spool<Checked>;
  readonly #quotas: Quotas;
  #problem?: string;

  constructor(spool: Spool<Checked>, quotas: Quotas) {
    this.#spool = spool;
    this.#quotas = quotas;
  }

  /** A problem waits for the end, since the version that explains it may come last. */
  async add(part: JsonPart): Promise<void> {
    if (part.index === undefined) {
      const problem = this.#addMember(part);
      this.#problem ??= problem;
    } else if (this.#problem === undefined && isSection(part.key)) {
      const { data, error } = sections[part.key].safeParse(part.value);
      this.#problem = error ? describeIssue(part, error.issues[0]!) : await this.#addItem(part.key, data, part.index);
    }
  }

  finish(): void {
    const [format, version] = [this.#members.get('format'), this.#members.get('version')];
    if (format !== FORMAT) {
      throw invalid(
        'The file is JSON, but not an Earmark export. Use "earmark export json", or another app’s OPML export.',
      );
    }
    if (typeof version === 'number' && version > VERSION) {
      throw invalid(`The file has format version ${version}, and this Earmark reads ${VERSION}. Upgrade it first.`);
    }
    if (version !== 1 && version !== VERSION) this.#problem = `"version" is not 1 or ${VERSION}`;
    const stranger = [...this.#namedDevices].find((name) => !this.devices.has(name));
    if (stranger) this.#problem ??= `the device "${stranger}" is named, but is not in "devices"`;
    if (this.#problem) throw invalid(`The file is damaged, so nothing was imported: ${this.#problem}.`);
  }

  #addMember({ key, value }: JsonPart): string | undefined {
    if (!isSection(key) && !HEAD.includes(key)) return `"${cleanLine(key, 40)}" is no part of the format`;
    if (this.#members.has(key)) return `"${key}" stands twice`;
    this.#members.set(key, value);
    return isSection(key) && !Array.isArray(value) ? `"${key}" is not an array` : undefined;
  }

  async #addItem(section: Section, item: Checked[Section], index: number): Promise<string | undefined> {
    const repeated = (): string => `item ${formatCount(index + 1)} of "${section}" repeats an earlier one`;
    if ('id' in item) {
      if (this.devices.has(item.id)) return repeated();
      if (this.devices.set(item.id, item).size > this.#quotas.devices) throw tooManyDevices(this.#quotas);
      return undefined;
    }
    if ('listings' in item) {
      const key = hashOf(item.url);
      if (this.#feeds.has(key)) return repeated();
      this.#feeds.add(key);
      for (const { device } of item.listings) if (device) this.#namedDevices.add(device);
    } else if ('scope' in item && item.scope === 'device') {
      this.#namedDevices.add(item.device);
    }
    await this.#spool.add(section, item);
    return undefined;
  }
}

/** Reads the whole file into the spool and returns its devices, or refuses it. */
export async function checkFile(
  bytes: Bytes,
  spool: Spool<Checked>,
  { ctx, options: { onProgress, signal } }: ImportRun,
): Promise<Checked['devices'][]> {
  const check = new FileCheck(spool, ctx.config.quotas);
  let done = 0;
  for await (const parts of readJsonParts(bytes, 'The file')) {
    signal?.throwIfAborted();
    for (const part of parts) await check.add(part);
    done += parts.filter((part) => part.index !== undefined).length;
    if (done > 0) onProgress?.({ stage: 'reading', done });
    await breathe();
  }
  check.finish();
  return [...check.devices.values()];
}
