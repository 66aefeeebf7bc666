import { invalid, overLimit, type Refusal } from '../errors.ts';
import { limits } from '../limits.ts';
import { createDecoder } from './decoder.ts';
import { bufferOf } from './encoding.ts';

/** A member of the outermost object. An array comes as an empty one, and then as its items, which have an `index`. */
export interface JsonPart {
  key: string;
  value: unknown;
  index?: number;
}

export type Bytes = Uint8Array | AsyncIterable<Uint8Array>;

/** Twice what one request may hold, so that whatever came through the API fits. */
const MAX_PART_LENGTH = 2 * limits.bodyBytes;
const MAX_DEPTH = limits.depth + 8;
const SLICE = 64 * 1024;

/** Finds where the parts begin and end, and leaves their syntax to `JSON.parse`. */
class Splitter {
  readonly #subject: string;
  #expects: 'object' | 'key' | 'value' | 'item' | 'comma' | 'nothing' = 'object';
  #held = '';
  #depth = 0;
  #inString = false;
  #escaped = false;
  #key?: string;
  #index = 0;
  #line = 1;

  constructor(subject: string) {
    this.#subject = subject;
  }

  *push(text: string): Generator<JsonPart> {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at]!;
      if (this.#inString) {
        this.#inString = this.#escaped || character !== '"';
        this.#escaped = !this.#escaped && character === '\\';
      } else if (character <= ' ') {
        if (character === '\n') this.#line++;
      } else if (this.#expects === 'object' && character !== '{') {
        throw invalid(`${this.#subject} is not a JSON object.`);
      } else if (character === '"') {
        this.#inString = true;
      } else if (this.#endsPart(character)) {
        const part = this.#take(this.#held + text.slice(start, at), character);
        [this.#held, start] = ['', at + 1];
        if (part) yield part;
      }
    }
    this.#held += text.slice(start);
    if (this.#held.length > MAX_PART_LENGTH) {
      throw overLimit(`${this.#subject} holds an item of over ${MAX_PART_LENGTH / 2 ** 20} MB.`);
    }
  }

  end(): void {
    if (this.#expects === 'object') throw invalid(`${this.#subject} is empty.`);
    if (this.#expects !== 'nothing') throw invalid(`${this.#subject} is cut off at line ${this.#line}.`);
    if (this.#held.trim()) throw this.#malformed();
  }

  #endsPart(character: string): boolean {
    if (character === '{' || character === '[') {
      if (this.#depth === 0 && this.#expects === (character === '{' ? 'object' : 'value')) return true;
      if (++this.#depth > MAX_DEPTH) throw overLimit(`${this.#subject} is nested too deeply at line ${this.#line}.`);
      return false;
    }
    if (this.#depth === 0) return ',:]}'.includes(character);
    if (character === '}' || character === ']') this.#depth--;
    return false;
  }

  #take(text: string, mark: string): JsonPart | undefined {
    const key = this.#key ?? '';
    switch (`${this.#expects} ${text.trim() ? 'text' : 'blank'} ${mark}`) {
      case 'object blank {':
      case 'comma blank ,':
        this.#expects = 'key';
        return undefined;
      case 'key text :': {
        const name = this.#parse(text);
        if (typeof name !== 'string') break;
        [this.#key, this.#expects] = [name, 'value'];
        return undefined;
      }
      case 'value text ,':
      case 'value text }':
        this.#expects = mark === ',' ? 'key' : 'nothing';
        return { key, value: this.#parse(text) };
      case 'value blank [':
        [this.#index, this.#expects] = [0, 'item'];
        return { key, value: [] };
      case 'item text ,':
      case 'item text ]':
        if (mark === ']') this.#expects = 'comma';
        return { key, value: this.#parse(text), index: this.#index++ };
      case 'item blank ]':
        if (this.#index > 0) break;
        this.#expects = 'comma';
        return undefined;
      case 'key blank }':
      case 'comma blank }':
        if (this.#expects === 'key' && this.#key !== undefined) break;
        this.#expects = 'nothing';
        return undefined;
    }
    throw this.#malformed();
  }

  #parse(text: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      // The parser's own message may quote the text, and so a private URL.
      throw this.#malformed();
    }
  }

  #malformed(): Refusal {
    return invalid(`${this.#subject} is not valid JSON at or before line ${this.#line}.`);
  }
}

/** Reads a JSON object of any size, a few parts at a time. `subject` names it in errors: "The file". */
export async function* readJsonParts(bytes: Bytes, subject: string): AsyncGenerator<JsonPart[]> {
  const splitter = new Splitter(subject);
  const decode = createDecoder();
  for await (const chunk of Symbol.asyncIterator in bytes ? bytes : [bytes]) {
    for (let start = 0; start < chunk.length; start += SLICE) {
      yield [...splitter.push(decode(bufferOf(chunk.subarray(start, start + SLICE)), false))];
    }
  }
  yield [...splitter.push(decode(Buffer.alloc(0), true))];
  splitter.end();
}
