import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { exportAccount } from '../../src/transfer/account-file/export.ts';
import { importAccountFile } from '../../src/transfer/account-file/import.ts';

export const feed = (name) => `https://feeds.example/${name}.xml`;
export const media = (name) => `https://media.example/${name}.mp3`;

export const exportText = (server, user) => text(exportAccount(server.ctx, user.id));

/** An export without what names the account and the moment. */
export async function dataOf(server, user) {
  const { user: name, exportedAt, ...data } = JSON.parse(await exportText(server, user));
  return data;
}

export function importFile(server, user, file, options = {}) {
  const bytes = Buffer.from(typeof file === 'string' || Buffer.isBuffer(file) ? file : JSON.stringify(file));
  return importAccountFile(server.ctx, user.id, bytes, options);
}

/** Gives paths in a folder that lasts for the test file. */
export function useFolder() {
  const root = mkdtempSync(join(tmpdir(), 'earmark-transfer-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (name) => join(mkdtempSync(join(root, 'case-')), name);
}

/** Starts servers on loopback that last for one test. `answer` returns `{ status, headers, json, text }`. */
export function useMocks() {
  const running = [];
  afterEach(() => running.splice(0).forEach((server) => server.close().closeAllConnections()));
  return async (answer) => {
    const requests = [];
    const server = createServer((req, res) => {
      const request = { method: req.method, url: new URL(req.url, 'http://mock'), headers: req.headers };
      requests.push(request);
      const { status = 200, headers = {}, json, text = JSON.stringify(json) } = answer(request) ?? { status: 404 };
      res.writeHead(status, headers).end(text);
    });
    running.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return { url: `http://127.0.0.1:${server.address().port}`, requests };
  };
}
