// Builds dist/bin/earmark-linux-ARCH for x64 and arm64, or for the architectures given as arguments.
import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  globSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, resolve } from 'node:path';
import { inject } from 'postject';
import { nodeFlags } from '../bin/node-flags.js';
import { lockedPackage } from './locked-package.js';

const ARCHITECTURES = ['x64', 'arm64'];
const WORK = 'dist/sea';
const OUT = 'dist/bin';
const TURBO = '@hotwired/turbo/dist/turbo.es2017-esm.js';

const nodePackage = (arch) => lockedPackage(`node-linux-${arch}`);

const embeddedAddon = {
  name: 'embedded-addon',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/binding$/ }, ({ importer }) =>
      importer.includes('better-sqlite3') ? { path: resolve('src/cli/embedded-addon.ts') } : undefined,
    );
  },
};

/** Its CommonJS build, since the other needs `import.meta`. */
const embeddedSharp = {
  name: 'embedded-sharp',
  setup(bundler) {
    bundler.onResolve({ filter: /^sharp$/ }, () => ({ path: resolve('node_modules/sharp/dist/index.cjs') }));
    bundler.onLoad({ filter: /sharp\/dist\/sharp\.cjs$/ }, () => ({
      contents: "module.exports = require('./src/cli/embedded-addon.ts').addonOf('sharp');",
      resolveDir: process.cwd(),
    }));
  },
};

/** In their packages' folders, which is where the addon looks for libvips. */
function sharpAssets(arch) {
  return [`sharp-linux-${arch}`, `sharp-libvips-linux-${arch}`].map((name) => {
    const [file] = globSync(`${lockedPackage(`@img/${name}`)}/lib/{*.node,*.so.*}`);
    return [`sharp/${name}/lib/${basename(file)}`, file];
  });
}

/** Writes the whole program as one script, and returns the files that went into it. */
async function bundle() {
  const { metafile } = await build({
    entryPoints: ['src/cli/main.ts'],
    outfile: `${WORK}/earmark.cjs`,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node24',
    // Node cannot run import() from a code cache.
    supported: { 'dynamic-import': false },
    // Only the code for a checkout or a package reads it.
    define: { 'import.meta.url': 'undefined' },
    external: ['pg-native'],
    // The script stays in memory. Names are kept, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    legalComments: 'none',
    plugins: [embeddedAddon, embeddedSharp],
    metafile: true,
    logLevel: 'warning',
  });
  // esbuild leaves regular expressions as they are, and one wide character doubles the script's size in memory.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(`${WORK}/earmark.cjs`, readFileSync(`${WORK}/earmark.cjs`, 'utf8').replace(/[\u0080-\uffff]/g, escape));
  return Object.keys(metafile.inputs);
}

function makeBlob(arch) {
  const views = globSync('views/**').filter((path) => statSync(path).isFile());
  const config = {
    main: `${WORK}/earmark.cjs`,
    output: `${WORK}/${arch}.blob`,
    disableExperimentalSEAWarning: true,
    // A code cache fits only the architecture, and the flags, that made it.
    useCodeCache: arch === process.arch,
    execArgv: nodeFlags,
    assets: {
      ...Object.fromEntries(views.map((path) => [path, path])),
      ...Object.fromEntries(sharpAssets(arch)),
      [TURBO]: `node_modules/${TURBO}`,
      'SQLite/sqlite.node': `node_modules/better-sqlite3/prebuilds/linux-${arch}.node`,
    },
  };
  writeFileSync(`${WORK}/${arch}.json`, JSON.stringify(config));
  const node = `${nodePackage(process.arch)}/bin/node`;
  execFileSync(node, [...nodeFlags, '--experimental-sea-config', `${WORK}/${arch}.json`], { stdio: 'pipe' });
  return readFileSync(config.output);
}

async function makeExecutable(arch) {
  const draft = `${WORK}/earmark-linux-${arch}`;
  copyFileSync(`${nodePackage(arch)}/bin/node`, draft);
  chmodSync(draft, 0o755);
  await inject(draft, 'NODE_SEA_BLOB', makeBlob(arch), {
    sentinelFuse: 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2',
  });
  renameSync(draft, `${OUT}/earmark-linux-${arch}`);
  console.log(`Built ${OUT}/earmark-linux-${arch}`);
}

/** The licences of the bundled code ask to travel with it. */
function writeLicences(inputs) {
  const libraries = inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const files = ['.', nodePackage(process.arch), ...new Set(libraries)].flatMap((folder) =>
    globSync(`${folder}/{LICEN,licen,Licen}*`),
  );
  // It lists the licences of libvips and of the libraries in it.
  files.push(`${lockedPackage(`@img/sharp-libvips-linux-${process.arch}`)}/README.md`);
  const texts = files.map(
    (path) => `==> ${path.replace(/^.*node_modules\//, '')} <==\n\n${readFileSync(path, 'utf8')}`,
  );
  writeFileSync(`${OUT}/LICENSES.txt`, texts.join('\n\n'));
}

function writeChecksums() {
  const names = ARCHITECTURES.map((arch) => `earmark-linux-${arch}`).filter((name) => existsSync(`${OUT}/${name}`));
  const line = (name) =>
    `${createHash('sha256')
      .update(readFileSync(`${OUT}/${name}`))
      .digest('hex')}  ${name}\n`;
  writeFileSync(`${OUT}/SHA256SUMS`, names.map(line).join(''));
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ARCHITECTURES;
if (process.platform !== 'linux' || !wanted.every((arch) => ARCHITECTURES.includes(arch))) {
  console.error(`The executables are built on Linux, for ${ARCHITECTURES.join(' and ')}.`);
  process.exit(1);
}
mkdirSync(OUT, { recursive: true });
writeLicences([...(await bundle()), `node_modules/${TURBO}`]);
for (const arch of wanted) await makeExecutable(arch);
writeChecksums();
rmSync(WORK, { recursive: true });
