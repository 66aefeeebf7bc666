import type { Command } from 'commander';
import { buffer } from 'node:stream/consumers';
import { readFrames, writeFrame } from '../runtime/frames.ts';
import { collectGarbage } from '../runtime/garbage.ts';

async function scaleToJson(bytes: Buffer): Promise<string> {
  const { scaleImage } = await import('../feeds/covers/scale.ts');
  return JSON.stringify((await scaleImage(bytes)).map((logo) => ({ ...logo, image: logo.image.toString('base64') })));
}

async function answerFrames(): Promise<void> {
  // Starting has grown the heap beyond what the images need.
  collectGarbage('all');
  for await (const bytes of readFrames(process.stdin)) {
    writeFrame(process.stdout, Buffer.from(await scaleToJson(bytes)));
    // Left alone, V8 keeps some 100 MB of past images.
    collectGarbage('young');
  }
}

/** For the server's own use: a process of its own gives back the memory that a large image takes. */
export function addScaleLogoCommand(program: Command): void {
  program
    .command('scale-logo', { hidden: true })
    .option('--framed', 'answer one image after another, until one fails')
    .action(async ({ framed }: { framed?: boolean }) => {
      if (!framed) return void process.stdout.write(await scaleToJson(await buffer(process.stdin)));
      await answerFrames();
    });
}
