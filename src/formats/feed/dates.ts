import { inZone } from '../time-zone.ts';
import { parseTime } from '../time.ts';

/** How month names begin in English, then in the languages that feeds most often leave them in. */
const months = [
  /^(jan|jän|ene|gen)/,
  /^(feb|f[eé]v)/,
  /^(m[aä]r|mrz|mrt)/,
  /^(apr|avr|abr)/,
  /^(ma[yijg]|mei)/,
  /^(jun|juin|giu)/,
  /^(jul|juil|lug)/,
  /^(aug|ao[uû]|ago)/,
  /^(sep|set)/,
  /^(o[cktu]t)/,
  /^nov/,
  /^(d[eéi]c|dez)/,
];

/** Other names count as UTC, as RFC 2822 asks; IST is left out because it means three zones. */
// prettier-ignore
const zones = new Map(Object.entries({
  est: '-05', edt: '-04', cst: '-06', cdt: '-05', mst: '-07', mdt: '-06', pst: '-08', pdt: '-07',
  ast: '-04', adt: '-03', nst: '-0330', ndt: '-0230', akst: '-09', akdt: '-08', hst: '-10', brt: '-03',
  bst: '+01', west: '+01', cet: '+01', cest: '+02', mez: '+01', mesz: '+02', eet: '+02', eest: '+03', msk: '+03',
  sast: '+02', hkt: '+08', sgt: '+08', jst: '+09', kst: '+09', awst: '+08', acst: '+0930', acdt: '+1030',
  aest: '+10', aedt: '+11', nzst: '+12', nzdt: '+13',
}));

const maxLength = 100;
const clock = /(\d{1,2}):(\d\d?)(?::(\d\d?)(?:[.,]\d+)?)?(?:\s*([ap])\.?m\b\.?)?/;
/** C's `ctime` puts the year between the clock and the zone. */
const yearBetween = /(?:\s+(\d{4})(?=\s+(?:[a-z]|[+-]\d)))?/;
const zone = /\s*([a-z]{1,5}\b)?\s*(?:([+-])(\d\d?):?(\d\d)?\b)?/;
const clockAndZone = new RegExp(clock.source + yearBetween.source + zone.source);
const region = /\b(?:africa|america|antarctica|asia|atlantic|australia|canada|europe|indian|pacific|us)(?:\/[a-z_-]+)+/;

const pad = (digits: string | number = 0): string => String(digits).padStart(2, '0');

/** Unix seconds from a date as feeds write it: RFC 822, ISO 8601, or something near either. */
export function parseFeedDate(raw: string): number | undefined {
  const text = raw.trim().toLowerCase();
  if (text.length > maxLength || /^-?[\d.]{0,7}$/.test(text)) return undefined;
  return parseTime(text) ?? parseLoosely(text.replace(/\([^()]*\)/g, ' '));
}

function parseLoosely(whole: string): number | undefined {
  const text = whole.replace(region, ' ');
  const [time = '', hour = '0', minute, second, half, year = '', name = '', sign, hours, minutes] =
    clockAndZone.exec(text) ?? [];
  const date = isoDate(time ? text.replace(time, ` ${year} `) : text);
  if (!date) return undefined;
  const hourOfDay = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : hour;
  const reading = `${date}T${pad(hourOfDay)}:${pad(minute)}:${pad(second)}`;
  const offset = sign ? sign + pad(hours) + pad(minutes) : zones.get(name);
  // An impossible offset costs the hour, but not the day.
  const exact = offset ? parseTime(reading + offset) : undefined;
  if (exact !== undefined) return exact;
  const [seconds, place] = [parseTime(reading), region.exec(whole)?.[0]];
  return seconds !== undefined && place ? inZone(seconds, place) : seconds;
}

function isoDate(text: string): string | undefined {
  const [first, second, third] = text.match(/\d+/g) ?? [];
  if (!first || !second) return undefined;
  const yearFirst = first.length === 4;
  // The last such word, since a weekday before it may look like a month: "mar." is Tuesday in French.
  const month = text
    .match(/\p{L}{3,}/gu)
    ?.map((word) => months.findIndex((pattern) => pattern.test(word)) + 1)
    .findLast(Boolean);
  if (month) return `${yearFirst ? first : fullYear(second)}-${pad(month)}-${pad(yearFirst ? second : first)}`;
  if (yearFirst && third) return `${first}-${pad(second)}-${pad(third)}`;
  // With hyphens, a short year may as well come first.
  if (!third || !(third.length === 4 || (third.length === 2 && !text.includes(`${first}-`)))) return undefined;
  const year = fullYear(third);
  if (Number(first) > 12 || first === second || text.includes(`${first}.`)) {
    return `${year}-${pad(second)}-${pad(first)}`;
  }
  // 02/03/2026 may be in either month.
  return Number(second) > 12 ? `${year}-${pad(first)}-${pad(second)}` : undefined;
}

function fullYear(digits: string): string {
  return digits.length === 2 ? (Number(digits) < 70 ? '20' : '19') + digits : digits;
}

const inColons = /^(?:(?:(\d+):)?(\d+):)?(\d+(?:\.\d+)?)$/;
const inWords = /^(?:([\d.]+) ?h[a-z]*,? ?)?(?:([\d.]+) ?m(?:in[a-z]*)?\.?,? ?)?(?:([\d.]+) ?s[a-z]*)?$/;
const maxDuration = 2 ** 31 - 1;

/** Whole seconds from `3723`, `62:03`, `1:02:03` or `1h 2m 3s`; feeds write zero for unknown. */
export function parseDuration(raw: string): number | undefined {
  const text = raw.trim().toLowerCase().replace(/^pt/, '');
  const match = text.length > maxLength ? null : (inColons.exec(text) ?? inWords.exec(text));
  const [, hours = 0, minutes = 0, seconds = 0] = match ?? [];
  const total = Math.round(Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  return total > 0 && total <= maxDuration ? total : undefined;
}
