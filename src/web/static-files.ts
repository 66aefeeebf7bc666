import type { Router } from 'express';
import type { Config } from '../config.ts';
import { hashOf } from '../formats/hash.ts';
import { send } from '../http/reply.ts';
import { readAsset } from '../runtime/assets.ts';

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
  'player',
  'statistics',
];

/** Each file's type, and its parts in views/assets/. */
const FILES: Record<string, [type: string, parts: string[]]> = {
  'style.css': ['text/css', STYLES.map((name) => `styles/${name}.css`)],
  'script.js': ['text/javascript', ['scripts/script.js', 'scripts/time-zone.js']],
  'player.js': ['text/javascript', ['scripts/player.js']],
  'icon.svg': ['image/svg+xml', ['icon.svg']],
};

/** Serves the files, and returns an address for each that changes with its content. */
export function staticFiles(router: Router, { basePath }: Config): Record<string, string> {
  const addresses: Record<string, string> = {};
  for (const [name, [type, parts]] of Object.entries(FILES)) {
    const text = parts.map((part) => readAsset(`views/assets/${part}`).toString()).join('\n');
    const version = hashOf(text).slice(0, 10);
    addresses[name] = `${basePath}/assets/${name}?v=${version}`;
    router.get(`/assets/${name}`, (req, res) => {
      // During an upgrade, another instance may have handed out the address.
      res.setHeader('Cache-Control', req.query.v === version ? 'public, max-age=31536000, immutable' : 'no-cache');
      res.setHeader('X-Content-Type-Options', 'nosniff');
      send(res, `${type}; charset=utf-8`, text);
    });
  }
  return addresses;
}
