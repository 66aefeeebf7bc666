import { request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

export interface AppRequest {
  method: 'GET' | 'POST';
  url: string;
  headers: Record<string, string>;
  body?: string;
}

export interface AppResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Carries one request, and may hold it back, lose it or send it to another instance. */
export type Transport = (request: AppRequest) => Promise<AppResponse>;

/** A lost request or reply: the only failure of a sync that is not the server's fault. */
export class ConnectionLost extends Error {}

/** Plain HTTP, since `fetch` would add a browser's headers that no app sends. */
export const overHttp: Transport = ({ method, url, headers, body }) =>
  new Promise((resolve, reject) => {
    const outgoing = httpRequest(url, { method, headers }, (incoming) => {
      buffer(incoming)
        .then((bytes) => (incoming.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes))
        .then((bytes) => resolve({ status: incoming.statusCode!, headers: incoming.headers, body: bytes.toString() }))
        .catch(reject);
    });
    outgoing.on('error', reject).end(body);
  });
