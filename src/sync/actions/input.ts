import type { ActionKind, ActionTable } from '../../../db/tables/sync.ts';
import { cleanText } from '../../formats/text.ts';
import { parseTime } from '../../formats/time.ts';
import { limits } from '../../limits.ts';
import { type BatchReport, Unusable } from '../batch-report.ts';
import { isDeviceName } from '../devices/names.ts';

/** An episode action, checked and cleaned. Only a play with a position has numbers. */
export interface NewAction {
  podcast: string;
  episode: string;
  kind: ActionKind;
  /** The time of arrival, if not given. */
  at?: number;
  guid?: string;
  device?: string;
  started?: number;
  position?: number;
  total?: number;
}

export interface StorableAction extends NewAction {
  /** What has already been decided, as by an import, which is stored as it is. */
  settled?: Pick<ActionTable, 'at'> & Partial<Pick<ActionTable, 'fingerprint' | 'device_id'>>;
}

type Fields = Record<string, unknown>;

const KINDS: readonly string[] = ['download', 'delete', 'play', 'new', 'flattr'] satisfies ActionKind[];
/** Several apps read these numbers into 32 bits. */
const MAX_SECONDS = 2 ** 31 - 1;

const isAbsent = (value: unknown): boolean => value === undefined || value === null || value === '';

/** Whole seconds, undefined for "unknown" (absent, or -1), and NaN for what is no such number. */
function readSeconds(value: unknown): number | undefined {
  if (isAbsent(value)) return undefined;
  const number = typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
  if (typeof number !== 'number' || number > MAX_SECONDS) return NaN;
  return number < 0 ? undefined : Math.trunc(number) || 0;
}

function readProgress(fields: Fields): Pick<NewAction, 'started' | 'position' | 'total'> | Unusable {
  const [started, position, total] = [fields.started, fields.position, fields.total].map(readSeconds);
  if ([started, position, total].includes(NaN)) {
    return new Unusable('"started", "position" and "total" must be numbers of seconds below 2,147,483,648');
  }
  // 0/0/0 is how a played episode of unknown length is sent.
  const isBlank = position === undefined || (position === 0 && total === 0);
  return isBlank ? {} : { started, position, total: total || undefined };
}

function readGuid(value: unknown): string | undefined | Unusable {
  if (isAbsent(value)) return undefined;
  const guid = typeof value === 'number' ? String(value) : value;
  if (typeof guid !== 'string' || guid.length > limits.urlLength) {
    return new Unusable(`"guid" must be a string of at most ${limits.urlLength.toLocaleString('en')} characters`);
  }
  return guid.trim() ? cleanText(guid) || undefined : undefined;
}

const withLowerCaseKeys = (item: object): Fields =>
  Object.fromEntries(Object.entries(item).map(([key, value]) => [key.toLowerCase(), value as unknown]));

/** Reads one item in the form that the gpodder.net and Nextcloud APIs share. */
export function readAction(item: unknown, report: BatchReport): NewAction | Unusable {
  if (typeof item !== 'object' || item === null || Array.isArray(item)) return new Unusable('it is not an object');
  const fields = 'action' in item ? (item as Fields) : withLowerCaseKeys(item);
  const podcast = report.url(fields.podcast, '"podcast"');
  const episode = report.url(fields.episode, '"episode"');

  const kind = typeof fields.action === 'string' ? fields.action.toLowerCase() : '';
  if (!KINDS.includes(kind)) return new Unusable(`"action" must be one of ${KINDS.join(', ')}`);
  const at = parseTime(fields.timestamp);
  if (at === undefined && !isAbsent(fields.timestamp)) {
    return new Unusable('"timestamp" must be an ISO 8601 time, such as 2026-03-01T08:00:00');
  }
  const progress = kind === 'play' ? readProgress(fields) : {};
  const guid = readGuid(fields.guid);
  if (progress instanceof Unusable) return progress;
  if (guid instanceof Unusable) return guid;
  if (podcast instanceof Unusable) return podcast;
  if (episode instanceof Unusable) return episode;

  // A position is worth more than the name of the device that it came from.
  const device = typeof fields.device === 'string' && isDeviceName(fields.device) ? fields.device : undefined;
  return { podcast, episode, kind: kind as ActionKind, at, guid, device, ...progress };
}
