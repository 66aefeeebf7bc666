/** How many of a document's first bytes may say what its encoding is. */
export const headLength = 1024;

export const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** The encoding that a byte-order mark proves, or the zero bytes that UTF-16 puts beside ASCII characters. */
export function markedEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' | undefined {
  const [first, second, third] = bytes;
  if (second === undefined) return undefined;
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

/** The legacy encoding that a label names; Unicode labels are often wrong, and the bytes show it when they are right. */
export function legacyEncoding(label: string | undefined): string | undefined {
  if (label === undefined) return undefined;
  try {
    const { encoding } = new TextDecoder(label);
    return encoding.startsWith('utf-') ? undefined : encoding;
  } catch {
    return undefined;
  }
}

/** The legacy encoding that an XML declaration names. */
export function declaredEncoding(bytes: Uint8Array): string | undefined {
  const head = bufferOf(bytes).toString('latin1', 0, headLength);
  return legacyEncoding(/^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]+)/i.exec(head)?.[1]);
}
