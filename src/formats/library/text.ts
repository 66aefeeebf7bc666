import { isUtf8 } from 'node:buffer';
import { declaredEncoding, markedEncoding } from '../encoding.ts';
import { feedsOfJson, readFeedList } from '../feed-list.ts';
import { parseJson } from '../json.ts';
import type { ListedFeed } from '../listed-feed.ts';
import { decodeText } from '../text.ts';
import { feedItem, type LibraryItem } from './items.ts';
import { type FileKind, refusal } from './kinds.ts';
import { otherJson } from './lookalikes.ts';
import { opmlItems } from './opml.ts';
import { readTable } from './table.ts';

export type TextKind = Exclude<FileKind, 'account' | 'database' | 'zip'>;

/** A text without what pasting or an exporter has put around it: a Markdown fence, or comments above JSON. */
export function unwrapped(text: string): string {
  const fence = /^\s*```\w*[ \t]*[\r\n]/.exec(text)?.[0];
  const inner = fence && text.trimEnd().endsWith('```') ? text.trimEnd().slice(fence.length, -3) : text;
  return inner.replace(/^\s*(?:\/\/[^\r\n]*[\r\n]+){1,20}(?=[[{])/, '');
}

function readJson(bytes: Uint8Array, anyList: boolean): ListedFeed[] {
  const entries = parseJson(bytes, 'The file');
  const feeds = feedsOfJson(entries);
  const urls = feeds.map(({ url }) => url);
  const what = otherJson(entries as unknown[], urls, anyList);
  if (what) throw refusal(what);
  return feeds;
}

function feedsOf(bytes: Uint8Array, kind: Exclude<TextKind, 'opml'>, anyList: boolean): ListedFeed[] {
  if (kind === 'csv') return readTable(decodeText(bytes));
  return kind === 'json' ? readJson(bytes, anyList) : readFeedList(bytes, kind);
}

/** A text that is refused gives no item before that. */
export function* textItems(bytes: Uint8Array, kind: TextKind, anyList: boolean): Generator<LibraryItem> {
  if (kind === 'opml') yield* opmlItems(bytes);
  else for (const { url, title } of feedsOf(bytes, kind, anyList)) yield feedItem(url, title);
  if (!isUtf8(bytes) && !markedEncoding(bytes) && !declaredEncoding(bytes)) {
    yield ['note', 'The file names no encoding, so it was guessed. If titles look wrong, save the file as UTF-8.'];
  }
}
