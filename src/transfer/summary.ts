import { formatCount } from '../formats/text.ts';

export type Counted = 'devices' | 'feeds' | 'actions' | 'settings' | 'favourites' | 'queued episodes' | 'lists';

export interface ImportSummary {
  added: Record<Counted, number>;
  /** What the account already had. It stays as it was. */
  known: Record<Counted, number>;
  /** How many of the source's items could not be used, by reason. No reason quotes a URL. */
  skipped: Record<string, number>;
  /** History that the source has and would not give. */
  gaps: string[];
  notes: string[];
}

export const counted = (count: number, plural: string): string =>
  `${formatCount(count)} ${count === 1 ? plural.slice(0, -1) : plural}`;

export const describeSkips = (skipped: ImportSummary['skipped']): string[] =>
  Object.entries(skipped).map(([reason, count]) => `Skipped ${formatCount(count)}: ${reason}.`);

export function listCounts(counts: Partial<Record<Counted, number>>): string {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => counted(count, name))
    .join(', ');
}

/** The summary as sentences, for a terminal or a page. */
export function describeSummary({ added, known, skipped, gaps, notes }: ImportSummary): string[] {
  return [
    `Added ${listCounts(added) || 'nothing'}.`,
    ...(listCounts(known) ? [`Already known, and left as they were: ${listCounts(known)}.`] : []),
    ...describeSkips(skipped),
    ...gaps,
    ...notes,
  ];
}
