import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { readKeyPair } from '../../src/runtime/tls.ts';
import { client } from '../support/client.ts';
import { makeCertificate, presentedName } from './certificates.ts';
import { expectOneLine, logged, useInstallation } from './helpers.ts';

const site = useInstallation();

test('SIGHUP takes a renewed certificate, and keeps the old one while the pair is bad', async () => {
  const [live, next] = [makeCertificate(site.path(), 'first'), makeCertificate(site.path(), 'second')];
  copyFileSync(live.TLS_CERT, site.path('trusted.crt'));
  const server = await site.serve(live);
  expect(server.url).toMatch(/^https:/);

  copyFileSync(next.TLS_CERT, live.TLS_CERT);
  server.child.kill('SIGHUP');
  await logged(server, 'Kept the old certificate');
  expect(server.output.stdout).toContain('is not the key of');
  expect(await presentedName(server.url, site.path('trusted.crt'))).toBe('first');

  copyFileSync(next.TLS_KEY, live.TLS_KEY);
  server.child.kill('SIGHUP');
  await logged(server, 'Reloaded the certificate');
  expect(await presentedName(server.url, next.TLS_CERT)).toBe('second');
  expect((await server.stop()).code).toBe(0);
});

test('SIGHUP without a certificate leaves the server running', async () => {
  const server = await site.serve();
  server.child.kill('SIGHUP');
  await logged(server, 'no certificate to reload');
  expect(await client(server.url).ok('GET', '/healthz')).toEqual({ status: 'ok' });
});

test.each([
  ['no key', ({ TLS_CERT }) => ({ TLS_CERT }), /go together/],
  ['a missing file', (pair) => ({ ...pair, TLS_KEY: 'absent.key' }), /Cannot read .*absent\.key/],
  [
    'the two swapped',
    (pair) => ({ TLS_CERT: pair.TLS_KEY, TLS_KEY: pair.TLS_CERT }),
    /TLS_CERT must be a PEM certificate/,
  ],
  ['a certificate for a key', (pair) => ({ ...pair, TLS_KEY: pair.TLS_CERT }), /TLS_KEY must be a PEM key/],
])('a start with %s is one line', async (_name, spoil, pattern) => {
  expectOneLine(await site.run(['serve'], spoil(makeCertificate(site.path(), 'site'))), pattern);
});

test.each(['utf8', 'utf16le'])('a pair saved in %s with a mark and CRLF is read', (encoding) => {
  const { TLS_CERT: cert, TLS_KEY: key } = makeCertificate(site.path(), 'site');
  for (const path of [cert, key])
    writeFileSync(path, `\ufeff${readFileSync(path, 'utf8').replaceAll('\n', '\r\n')}`, encoding);
  expect(readKeyPair({ cert, key }).certificate.subject).toBe('CN=site');
});
