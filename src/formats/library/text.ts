import { isUtf8 } from 'node:buffer';
import { declaredEncoding, markedEncoding } from '../encoding.ts';
import { readFeedList } from '../feed-list.ts';
import { decodeText } from '../text.ts';
import { feedItem, type LibraryItem } from './items.ts';
import type { FileKind } from './kinds.ts';
import { opmlItems } from './opml.ts';
import { readTable } from './table.ts';

export type TextKind = Exclude<FileKind, 'account' | 'database' | 'zip'>;

/** A text without what pasting or an exporter has put around it: a Markdown fence, or comments above JSON. */
export function unwrapped(text: string): string {
  const fence = /^\s*```\w*[ \t]*[\r\n]/.exec(text)?.[0];
  const inner = fence && text.trimEnd().endsWith('```') ? text.trimEnd().slice(fence.length, -3) : text;
  return inner.replace(/^\s*(?:\/\/[^\r\n]*[\r\n]+){1,20}(?=[[{])/, '');
}

export function* textItems(bytes: Uint8Array, kind: TextKind): Generator<LibraryItem> {
  if (!isUtf8(bytes) && !markedEncoding(bytes) && !declaredEncoding(bytes)) {
    yield ['note', 'The file names no encoding, so it was guessed. If titles look wrong, save the file as UTF-8.'];
  }
  if (kind === 'opml') return yield* opmlItems(bytes);
  for (const { url, title } of kind === 'csv' ? readTable(decodeText(bytes)) : readFeedList(bytes, kind)) yield feedItem(url, title);
}
