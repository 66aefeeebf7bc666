export interface ImageHeader {
  mediaType: 'image/jpeg' | 'image/png' | 'image/gif' | 'image/webp';
  /** Known for the kinds that can be scaled. */
  pixels?: number;
}

/** Markers C0 to CF start a frame, but for three that hold tables. */
const isFrame = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);
const MAX_SEGMENTS = 10_000;

function jpegPixels(bytes: Buffer): number | undefined {
  for (let at = 2, steps = 0; at + 9 <= bytes.length && bytes[at] === 0xff && steps < MAX_SEGMENTS; steps++) {
    const marker = bytes[at + 1]!;
    if (isFrame(marker)) return bytes.readUInt16BE(at + 5) * bytes.readUInt16BE(at + 7);
    at += marker === 0xff ? 1 : 2 + bytes.readUInt16BE(at + 2);
  }
  return undefined;
}

/** What kind of raster image the bytes are, whatever their host called them. SVG can hold script, and is none. */
export function readImageHeader(bytes: Buffer): ImageHeader | undefined {
  const start = bytes.toString('latin1', 0, 16);
  if (start.startsWith('\xff\xd8\xff')) {
    const pixels = jpegPixels(bytes);
    return pixels ? { mediaType: 'image/jpeg', pixels } : undefined;
  }
  if (start === '\x89PNG\r\n\x1a\n\0\0\0\rIHDR' && bytes.length >= 24) {
    return { mediaType: 'image/png', pixels: bytes.readUInt32BE(16) * bytes.readUInt32BE(20) };
  }
  if (/^GIF8[79]a/.test(start)) return { mediaType: 'image/gif' };
  return /^RIFF[^]{4}WEBP/.test(start) ? { mediaType: 'image/webp' } : undefined;
}
