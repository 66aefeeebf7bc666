import { CsvError, parse } from 'csv-parse/sync';
import { invalid } from '../../errors.ts';
import { limits } from '../../limits.ts';
import { addFeed, type ListedFeed } from '../listed-feed.ts';
import { continuesUrl } from '../url-lines.ts';
import { cleanUrl } from '../url.ts';

// A list of feeds in CSV, as spreadsheets save it: any usual delimiter, with or without a header.

const DELIMITERS = ['\t', ';', ','];
/** From the surest name to the vaguest. */
const URL_HEADERS = [/^(podcast)?(xml|rss|feed|rssfeed)(url|link|address)?$/, /^(podcast)?url$/, /^(address|link)$/];
const TITLE_HEADER = /^(podcast|feed|show|channel)?(title|name)$|^(podcast|show|text)$/;
/** A URL without its scheme, or with a wrong one. */
const LIKE_ADDRESS = /^[\w-]+(:\/\/|(\.[\w-]+)+\/)/;
const SAMPLE_ROWS = 50;

const isUrl = (cell: string): boolean => cleanUrl(cell) !== '';
export const isAddress = (cell: string): boolean => isUrl(cell) || LIKE_ADDRESS.test(cell);
/** A title may start with the sign too, as in "#1". */
const isComment = (row: string[]): boolean => row[0]!.startsWith('#') && !row.some(isAddress);
export const keyOf = (cell: string): string => cell.toLowerCase().replace(/[^a-z]/g, '');
export const namesFeeds = (key: string): boolean => URL_HEADERS[0]!.test(key);

export interface Table {
  /** Each name as `keyOf` gives it. */
  header: string[];
  rows: string[][];
}

/** `to` is the number of rows to stop at. */
function rowsOf(text: string, delimiter: string, to: number): string[][] {
  const rows = parse(text.replace(/^\s*sep=.\s/i, ''), {
    delimiter,
    to,
    record_delimiter: ['\r\n', '\n', '\r'],
    comment: '# ',
    comment_no_infix: true,
    relax_column_count: true,
    relax_quotes: true,
    skip_records_with_empty_values: true,
    ltrim: true,
    max_record_size: 2 ** 20,
  });
  return rows.map((row) => row.map((cell) => cell.trim())).filter((row) => !isComment(row));
}

/** After a query, or a path that names no file, a bare word is likelier the URL's end than a title. */
const isRestOfUrl = (url: string, rest: string): boolean =>
  url.includes('?') ? /^[\w,]+$/.test(rest) : !/\.\w+$|\/$/.test(url) && /^[a-z\d,]+$/.test(rest);

/** A URL may hold commas and semicolons itself, so a bare line that starts with one proves little. */
function isTable(rows: string[][], text: string, delimiter: string): boolean {
  const first = rows.findIndex((row) => row.some(isUrl));
  if (first < 0) return false;
  const hasHeader = rows
    .slice(0, first)
    .some((row) => URL_HEADERS.some((name) => row.map(keyOf).some((key) => name.test(key))));
  if (hasHeader || /^\s*"/.test(text)) return rows[first]!.length > 1 || delimiter === DELIMITERS.at(-1);
  const filled = rows.filter((row) => row.some(isUrl));
  const hasCells = ([url = '', ...rest]: string[]): boolean =>
    !isUrl(url) || delimiter === '\t' || !(continuesUrl(url, rest.join()) || isRestOfUrl(url, rest.join()));
  return filled.every((row) => row.length > 1 && hasCells(row)) && !filled.every((row) => row.every(isUrl));
}

/** The delimiter of a text that is a table with URLs in it. */
export function delimiterOf(text: string): string | undefined {
  return DELIMITERS.find((delimiter) => {
    try {
      return isTable(rowsOf(text, delimiter, SAMPLE_ROWS), text, delimiter);
    } catch (error) {
      // A table with an open quote is still one, and its reader says where.
      if (!(error instanceof CsvError)) throw error;
      const unquoted = text.replaceAll('"', '');
      return unquoted !== text && delimiterOf(unquoted) === delimiter;
    }
  });
}

function urlColumn(header: string[], rows: string[][]): number {
  const columns = [...new Set(rows.flatMap((row) => row.flatMap((cell, column) => (isUrl(cell) ? column : []))))];
  const [named] = URL_HEADERS.flatMap((name) => columns.filter((column) => name.test(header[column] ?? '')));
  if (named !== undefined) return named;
  const countIn = (column: number): number => rows.filter((row) => isUrl(row[column] ?? '')).length;
  const [only, other] = columns.filter((column) => columns.length === 1 || countIn(column) * 2 >= rows.length);
  if (only !== undefined && other === undefined) return only;
  throw invalid('Several columns of the CSV hold URLs. Add a first row that names the one with the feeds "feed".');
}

function readRows(text: string, delimiter: string, to: number): string[][] {
  try {
    return rowsOf(text, delimiter, to);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw invalid(`The CSV cannot be read at or before line ${Number(error.lines)}. Check that its quotes are closed.`);
  }
}

/** The header's row, or -1. Every row below it is an entry, so that one with no usable URL is reported. */
function headerRow(rows: string[][]): number {
  const firstEntry = rows.findIndex((row) => row.some(isAddress));
  const above = rows.slice(0, Math.max(firstEntry, 0)).map((row) => row.map(keyOf));
  const naming = (names: RegExp[]): number =>
    above.findLastIndex((row) => row.some((key) => names.some((name) => name.test(key))));
  // A header in another language is the first row with several cells.
  const guesses = [naming(URL_HEADERS), naming([TITLE_HEADER]), above.findIndex((row) => row.length > 1)];
  return guesses.find((index) => index >= 0) ?? above.length - 1;
}

function tableOf(all: string[][]): Table {
  const headerAt = headerRow(all);
  return { header: all[headerAt]?.map(keyOf) ?? [], rows: all.slice(headerAt + 1) };
}

/** The first rows. The text may be cut off within a quote, which only the table's reader may complain of. */
export function sampleOf(text: string, delimiter: string): Table {
  try {
    return tableOf(rowsOf(text, delimiter, SAMPLE_ROWS));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return tableOf(readRows(text.replaceAll('"', ''), delimiter, SAMPLE_ROWS));
  }
}

export function readTable(text: string): ListedFeed[] {
  const { header, rows } = tableOf(readRows(text, delimiterOf(text) ?? ',', limits.items + SAMPLE_ROWS + 1));
  const column = urlColumn(header, rows.slice(0, 1_000));
  const titleColumn = header.findIndex((key, index) => index !== column && TITLE_HEADER.test(key));
  const feeds: ListedFeed[] = [];
  for (const row of rows) {
    const title =
      titleColumn >= 0
        ? row[titleColumn]
        : row.find((cell, index) => index !== column && /\p{L}/u.test(cell) && !isUrl(cell));
    addFeed(feeds, row[column] ?? '', title);
  }
  return feeds;
}
