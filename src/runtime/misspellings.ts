import { distance } from 'fastest-levenshtein';

const lettersOf = (name: string): string => name.toUpperCase().replace(/^EARMARK_|[^A-Z0-9]/g, '');
const sorted = (letters: string): string => [...letters].sort().join('');

function isNear(given: string, setting: string, slips: number): boolean {
  const [a, b] = [lettersOf(given), lettersOf(setting)];
  if (b.length >= 7) return distance(a, b) <= slips || a === `${b}FILE` || a === `${b}PATH`;
  // One letter turns a short name into another word.
  return a === b || (slips > 1 && (distance(a, b) === 1 || sorted(a) === sorted(b)));
}

/** A line for each name that is no setting, but is within so many slips of one. */
export function misspellings(given: string[], settings: string[], place: string, slips: 1 | 2): string[] {
  return given
    .filter((name) => !settings.includes(name))
    .flatMap((name) => {
      const [meant] = settings
        .filter((setting) => isNear(name, setting, slips))
        .sort((a, b) => distance(a, name) - distance(b, name));
      return meant ? [`${name} in ${place} is not a setting, and is ignored. Did you mean ${meant}?`] : [];
    });
}
