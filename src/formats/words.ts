import { cutText } from './text.ts';

/** Letters that Unicode does not take apart into a plain one and an accent. */
const PLAIN: Record<string, string> = { ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', đ: 'd', ð: 'd', ł: 'l', ı: 'i', ς: 'σ' };

/** The words of a text, without case, accents or punctuation. */
export function wordsOf(text: string): string[] {
  const folded = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f'’]/g, '')
    .replace(/[ßæœøđðłıς]/g, (letter) => PLAIN[letter]!)
    .normalize('NFC');
  return folded.match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? [];
}

/** The words that a search looks for. */
export const queryWords = (query: string): string[] => wordsOf(query.slice(0, 200)).slice(0, 10);

/** Texts as search compares them. */
export const fold = (...texts: (string | null | undefined)[]): string => wordsOf(texts.join(' ')).join(' ');

/** An episode's title for search, short enough for an entry of a PostgreSQL index. */
export const episodeWords = (title: string | null | undefined): string => cutText(fold(title), 500);

/** A name for a path: "Café & Co" is `cafe-co`. */
export const slugOf = (title: string): string => cutText(wordsOf(title).join('-'), 100).replace(/-$/, '');
