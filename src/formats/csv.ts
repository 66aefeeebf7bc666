import { stringify } from 'csv-stringify/sync';

export type Cell = string | number | null | undefined;

/** Without it Excel reads the file in the system's code page. */
export const BYTE_ORDER_MARK = '\ufeff';

/** Some spreadsheets trim a cell before they look for a formula, which `escape_formulas` does not expect. */
const guardPadded = (text: string): string => (/^\s/.test(text) ? `'${text}` : text);

/** CSV lines in which no text can run as a formula. */
export function csvLines(rows: Cell[][]): string {
  return stringify(rows, {
    record_delimiter: 'windows',
    quoted_string: true,
    escape_formulas: true,
    cast: { string: guardPadded },
  });
}
