import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Server } from 'node:https';
import { basename } from 'node:path';
import { createSecureContext } from 'node:tls';
import type { Logger } from 'pino';
import type { Config } from '../config.ts';
import { codeOf, invalid } from '../errors.ts';
import { decodeText } from '../formats/text.ts';
import { shellWord } from './access.ts';

type Paths = NonNullable<Config['tls']>;

export interface KeyPair {
  pem: { cert: string; key: string };
  certificate: X509Certificate;
}

function readPem(setting: string, path: string): string {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, '\n');
  } catch (error) {
    const copy = `sudo install -D -m 640 -g ${process.getgid?.()} ${shellWord(path)} /etc/earmark/${shellWord(basename(path))}`;
    const advice = codeOf(error) === 'EACCES' ? `, such as the copy that this makes: ${copy}` : '.';
    throw invalid(`Cannot read ${path} (${codeOf(error)}). Set ${setting} to a file that this user may read${advice}`);
  }
}

function orRefuse<T>(message: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw invalid(`${message} (${codeOf(error)}).`);
  }
}

/** Reads TLS_CERT and TLS_KEY, and refuses a pair that could not serve a connection. */
export function readKeyPair(paths: Paths): KeyPair {
  const pem = { cert: readPem('TLS_CERT', paths.cert), key: readPem('TLS_KEY', paths.key) };
  const certificate = orRefuse(
    `TLS_CERT must be a PEM certificate, which ${paths.cert} is not`,
    () => new X509Certificate(pem.cert),
  );
  // Given no passphrase at all, OpenSSL might ask for one.
  const key = orRefuse(`TLS_KEY must be a PEM key with no passphrase, which ${paths.key} is not`, () =>
    createPrivateKey({ key: pem.key, passphrase: '' }),
  );
  if (!certificate.checkPrivateKey(key))
    throw invalid(`TLS_KEY ${paths.key} is not the key of TLS_CERT ${paths.cert}.`);
  orRefuse(`TLS_CERT ${paths.cert} has a broken chain or too weak a key`, () => createSecureContext(pem));
  return { pem, certificate };
}

export function reloadKeyPair(server: Server, paths: Paths, log: Logger): void {
  try {
    const { pem, certificate } = readKeyPair(paths);
    server.setSecureContext(pem);
    log.info({ expires: certificate.validToDate }, 'Reloaded the certificate');
  } catch (error) {
    log.error({ reason: (error as Error).message }, 'Kept the old certificate');
  }
}
