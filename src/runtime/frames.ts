// Several messages over one pipe: each is its length, in four bytes, and then itself.

const HEAD = 4;

export function writeFrame(stream: NodeJS.WritableStream, message: Buffer): void {
  const head = Buffer.alloc(HEAD);
  head.writeUInt32BE(message.length);
  stream.write(head);
  stream.write(message);
}

export async function* readFrames(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer, undefined> {
  let [part, filled, isHead] = [Buffer.alloc(HEAD), 0, true];
  for await (let chunk of stream) {
    while (chunk.length > 0 || filled === part.length) {
      const taken = chunk.copy(part, filled);
      [chunk, filled] = [chunk.subarray(taken), filled + taken];
      if (filled < part.length) break;
      if (!isHead) yield part;
      [part, filled, isHead] = [Buffer.alloc(isHead ? part.readUInt32BE() : HEAD), 0, !isHead];
    }
  }
}
