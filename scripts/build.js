// Bundles the source into dist/earmark.js. Libraries stay in node_modules.
import { build } from 'esbuild';
import { renameSync } from 'node:fs';

// Renamed into place, so that a command that starts meanwhile never reads half a file.
const draft = `dist/earmark.${process.pid}.tmp`;
await build({
  entryPoints: ['src/cli/main.ts'],
  outfile: draft,
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node22',
  logLevel: 'warning',
});
renameSync(draft, 'dist/earmark.js');
