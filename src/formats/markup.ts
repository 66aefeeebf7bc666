import { decodeHTMLStrict } from 'entities/decode';
import { Tokenizer } from 'htmlparser2';

export type Attributes = Record<string, string>;

/** Receives tags as they are written: matching them up is left to the reader, who knows how much to forgive. */
export interface MarkupHandler {
  open(name: string, attributes: Attributes): void;
  /** Also follows the `open` of an empty-element tag. */
  close(name: string): void;
  /** Text as written; `escaped` is false for CDATA, which holds no entities. */
  text(raw: string, escaped: boolean): void;
}

export interface MarkupScanner {
  write(chunk: string): void;
  end(): void;
}

/** Of a token that spans chunks, about this many characters are kept. */
const maxCarried = 256 * 1024;
const maxAttributes = 256;

/** Decodes XML's and HTML's entities, but only with their semicolon, so that `&copy=2` in a URL survives. */
export const decodeEntities = (raw: string): string => (raw.includes('&') ? decodeHTMLStrict(raw) : raw);

/**
 * Scans XML forgivingly, in linear time and without reading any DTD.
 * It uses htmlparser2's tokenizer alone, because that parser's tag stack is quadratic on unclosed tags.
 */
export function createMarkupScanner(handler: MarkupHandler, options: { lowerCase?: boolean } = {}): MarkupScanner {
  const source = createSource();
  const nameAt = (start: number, end: number): string =>
    options.lowerCase ? source.take(start, end).toLowerCase() : source.take(start, end);
  let text = '';
  let tag = '';
  let attributes: Attributes = {};
  let attributeCount = 0;
  let attribute = '';
  let value = '';

  function flushText(): void {
    if (text) handler.text(text, true);
    text = '';
  }

  const ignore = (): void => {};
  const skip = (start: number, end: number): void => void source.take(start, end);
  // HTML mode takes a stray `<` for text, and in a foreign context it treats <title> and CDATA as XML does.
  const tokenizer = new Tokenizer(
    { decodeEntities: false, recognizeSelfClosing: true },
    {
      isInForeignContext: () => true,
      ontext(start, end) {
        // A document that stops inside a tag is reported as text from -1.
        const piece = start < 0 ? '' : source.take(start, end);
        if (text.length < maxCarried) text += piece;
      },
      oncdata(start, end, closerLength) {
        flushText();
        handler.text(source.take(start, end - closerLength), false);
      },
      onopentagname(start, end) {
        flushText();
        tag = nameAt(start, end);
        attributes = {};
        attributeCount = 0;
      },
      onattribname(start, end) {
        attribute = nameAt(start, end);
        value = '';
      },
      onattribdata(start, end) {
        const piece = source.take(start, end);
        if (value.length < maxCarried) value += piece;
      },
      onattribend() {
        if (++attributeCount > maxAttributes || Object.hasOwn(attributes, attribute)) return;
        attributes[attribute] = decodeEntities(value);
      },
      onopentagend: () => handler.open(tag, attributes),
      onselfclosingtag() {
        handler.open(tag, attributes);
        handler.close(tag);
      },
      onclosetag(start, end) {
        flushText();
        handler.close(nameAt(start, end));
      },
      onend: flushText,
      oncomment: skip,
      ondeclaration: skip,
      onprocessinginstruction: skip,
      onattribentity: ignore,
      ontextentity: ignore,
    },
  );

  return {
    write(chunk) {
      source.append(chunk);
      tokenizer.write(chunk);
    },
    end: () => tokenizer.end(),
  };
}

/** The text behind the tokenizer's offsets: the current chunk, and what earlier chunks left unread. */
function createSource(): { append(next: string): void; take(start: number, end: number): string } {
  let carried = '';
  let carriedStart = 0;
  let chunk = '';
  let chunkStart = 0;
  let read = 0;
  return {
    append(next) {
      if (read >= chunkStart) {
        carried = chunk.slice(read - chunkStart);
        carriedStart = read;
      } else if (carried.length < maxCarried) {
        carried += chunk;
      }
      chunkStart += chunk.length;
      chunk = next;
    },
    take(start, end) {
      read = end;
      const current = chunk.slice(Math.max(start - chunkStart, 0), Math.max(end - chunkStart, 0));
      return start >= chunkStart ? current : carried.slice(start - carriedStart, end - carriedStart) + current;
    },
  };
}
