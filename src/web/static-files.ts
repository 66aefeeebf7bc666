import type { Router } from 'express';
import type { Config } from '../config.ts';
import { hashOf } from '../formats/hash.ts';
import { send } from '../http/reply.ts';
import { readAsset, readLibraryFile } from '../runtime/assets.ts';

/** In the order of the cascade. They are served as one file. */
const STYLES = [
  'theme',
  'elements',
  'text',
  'frame',
  'arrangement',
  'forms',
  'messages',
  'covers',
  'lists',
  'podcasts',
  'episodes',
  'player',
  'statistics',
];

/** Each file's type, and its parts: in views/assets/, or in a library. */
const FILES: Record<string, [type: string, parts: string[]]> = {
  'style.css': ['text/css', STYLES.map((name) => `styles/${name}.css`)],
  'script.js': ['text/javascript', ['scripts/script.js', 'scripts/time-zone.js', 'scripts/live.js']],
  'player.js': ['text/javascript', ['scripts/player.js']],
  'navigation.js': ['text/javascript', ['scripts/navigation.js']],
  'sitting.js': ['text/javascript', ['scripts/sitting.js']],
  'remote-controls.js': ['text/javascript', ['scripts/remote-controls.js']],
  'turbo.js': ['text/javascript', ['@hotwired/turbo/dist/turbo.es2017-esm.js']],
  'icon.svg': ['image/svg+xml', ['icon.svg']],
};

const readPart = (part: string): string =>
  (part.startsWith('@') ? readLibraryFile(part) : readAsset(`views/assets/${part}`)).toString();

/** Serves the files, and returns their addresses. The version is a folder, so that it holds for scripts' imports too. */
export function staticFiles(router: Router, { basePath }: Config): Record<string, string> {
  const files = Object.entries(FILES).map(([name, [type, parts]]) => ({
    name,
    type,
    text: parts.map(readPart).join('\n'),
  }));
  const version = hashOf(files.map(({ text }) => hashOf(text)).join()).slice(0, 10);
  const addresses: Record<string, string> = {};
  for (const { name, type, text } of files) {
    addresses[name] = `${basePath}/assets/${version}/${name}`;
    router.get(`/assets{/:version}/${name}`, (req, res) => {
      // During an upgrade, another instance may have handed out the address.
      res.setHeader(
        'Cache-Control',
        req.params.version === version ? 'public, max-age=31536000, immutable' : 'no-cache',
      );
      res.setHeader('X-Content-Type-Options', 'nosniff');
      send(res, `${type}; charset=utf-8`, text);
    });
  }
  return addresses;
}
