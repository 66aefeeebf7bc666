import type { Router } from 'express';
import { readAsset } from '../assets.ts';
import type { Config } from '../config.ts';
import { hashOf } from '../formats/hash.ts';
import { send } from '../http/reply.ts';

const TYPES = {
  'style.css': 'text/css',
  'script.js': 'text/javascript',
  'player.js': 'text/javascript',
  'icon.svg': 'image/svg+xml',
};

/** Serves the files, and returns an address for each that changes with its content. */
export function staticFiles(router: Router, { basePath }: Config): Record<string, string> {
  const addresses: Record<string, string> = {};
  for (const [name, type] of Object.entries(TYPES)) {
    const text = readAsset(`views/${name}`).toString();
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
