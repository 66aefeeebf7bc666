// Bundles the source into dist/earmark.js and the parts that it loads on demand. Libraries stay in node_modules.
import { build } from 'esbuild';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';

const { outputFiles } = await build({
  entryPoints: { earmark: 'src/cli/main.ts' },
  outdir: 'dist',
  bundle: true,
  // In one file, every library would be imported at start, even those behind an import().
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node22',
  logLevel: 'warning',
  write: false,
});

// Renamed into place, the entry last, so that a command that starts meanwhile never reads half a build.
const isEntry = (file) => basename(file.path) === 'earmark.js';
mkdirSync('dist', { recursive: true });
for (const { path, contents } of outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b))) {
  writeFileSync(`${path}.${process.pid}.tmp`, contents);
  renameSync(`${path}.${process.pid}.tmp`, path);
}

// A running server may yet load a part of an earlier build, so those are removed only when making a package.
if (['pack', 'publish'].includes(process.env.npm_command)) {
  const current = outputFiles.map((file) => basename(file.path));
  for (const name of readdirSync('dist')) if (name.endsWith('.js') && !current.includes(name)) rmSync(`dist/${name}`);
}
