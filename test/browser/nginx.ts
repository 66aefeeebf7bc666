import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../support/server.ts';
import { findProgram } from './chromium.ts';

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

const configOf = (port, target) => `
  daemon off; master_process off; pid nginx.pid; error_log stderr;
  events {}
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`).join(' ')}
    server {
      listen 127.0.0.1:${port};
      location /pod/ {
        proxy_pass ${target};
        proxy_set_header X-Forwarded-For $remote_addr;
        proxy_set_header X-Forwarded-Proto $scheme;
      }
    }
  }`;

/** A server under /pod of a real nginx, which takes the sub-path off or passes it on. */
export async function startBehindNginx({ strips, env = {}, now = undefined }) {
  const port = await freePort();
  const publicUrl = `http://127.0.0.1:${port}/pod`;
  const server = await startServer({ env: { BASE_URL: publicUrl, TRUST_PROXY: 'loopback', ...env }, now });
  const folder = mkdtempSync(join(tmpdir(), 'earmark-nginx-'));
  writeFileSync(join(folder, 'nginx.conf'), configOf(port, server.url + (strips ? '/' : '')));
  const nginx = spawn(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'inherit' });
  const ended = once(nginx, 'close');
  while (!(await fetch(`${publicUrl}/service-info`).catch(() => undefined))) {
    if (nginx.exitCode !== null) throw new Error('nginx did not start.');
    await sleep(50);
  }
  async function close() {
    nginx.kill();
    await ended;
    await server.close();
    rmSync(folder, { recursive: true });
  }
  return { ...server, publicUrl, close };
}
