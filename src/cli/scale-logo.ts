import type { Command } from 'commander';
import { buffer } from 'node:stream/consumers';

/** For the server's own use: a process of its own gives back the memory that a large image takes. */
export function addScaleLogoCommand(program: Command): void {
  program.command('scale-logo', { hidden: true }).action(async () => {
    const { scaleImage } = await import('../feeds/covers/scale.ts');
    const logos = await scaleImage(await buffer(process.stdin));
    process.stdout.write(JSON.stringify(logos.map((logo) => ({ ...logo, image: logo.image.toString('base64') }))));
  });
}
