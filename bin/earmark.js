#!/usr/bin/env node
// Starts Earmark on a Node that is new enough, with the flags that keep its memory small.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { nodeFlags } from './node-flags.js';

function packagedNode() {
  // Only a global install from git has this one; scripts/prepare.js says why.
  const spare = fileURLToPath(new URL('../dist/node', import.meta.url));
  if (existsSync(spare)) return spare;
  try {
    return createRequire(import.meta.url).resolve(`node-${process.platform}-${process.arch}/bin/node`);
  } catch {
    console.error(`earmark: Node ${process.versions.node} is too old. Install Node 24 and try again.`);
    process.exit(1);
  }
}

const [major, minor] = process.versions.node.split('.').map(Number);
const args = [...nodeFlags, ...process.execArgv, fileURLToPath(import.meta.url), ...process.argv.slice(2)];

// better-sqlite3 crashes Node below 22, so an older one hands over to the Node packaged with Earmark.
if (major < 22 || (major === 22 && minor < 19)) {
  const child = spawn(packagedNode(), args, { stdio: 'inherit' });
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
} else if (process.execArgv.includes(nodeFlags[0]) || !process.execve || process.platform === 'win32') {
  await import('../dist/earmark.js');
} else {
  process.execve(process.execPath, [process.execPath, ...args], process.env);
}
