import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';

// Node reads certificates but cannot make them, and the suite must not need OpenSSL's command.
function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const inDays = (days) =>
  der(0x17, `${new Date(Date.now() + days * 864e5).toISOString().replace(/\D/g, '').slice(2, 14)}Z`);

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const COMMON_NAME = oid('550403');
const FOR_LOOPBACK = sequence(oid('551d11'), der(0x04, sequence(der(0x87, [127, 0, 0, 1]))));

/** Writes a self-signed certificate for 127.0.0.1 and its key, and returns the settings that name them. */
export function makeCertificate(folder, name, daysLeft = 60) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const subject = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, name))));
  const [version, serial] = [der(0xa0, der(0x02, [2])), der(0x02, [1])];
  const validity = sequence(inDays(daysLeft - 90), inDays(daysLeft));
  const key = publicKey.export({ type: 'spki', format: 'der' });
  const body = sequence(
    version,
    serial,
    ECDSA_WITH_SHA256,
    subject,
    validity,
    subject,
    key,
    der(0xa3, sequence(FOR_LOOPBACK)),
  );
  const certificate = sequence(body, ECDSA_WITH_SHA256, der(0x03, [0], sign('sha256', body, privateKey)));

  const env = { TLS_CERT: join(folder, `${name}.crt`), TLS_KEY: join(folder, `${name}.key`) };
  const lines = certificate
    .toString('base64')
    .match(/.{1,64}/g)
    .join('\n');
  writeFileSync(env.TLS_CERT, `-----BEGIN CERTIFICATE-----\n${lines}\n-----END CERTIFICATE-----\n`);
  writeFileSync(env.TLS_KEY, privateKey.export({ type: 'pkcs8', format: 'pem' }));
  return env;
}

/** The name in the certificate that a server presents, which must be the trusted one. */
export async function presentedName(url, trusted) {
  const socket = connect({ host: '127.0.0.1', port: new URL(url).port, ca: readFileSync(trusted) });
  await once(socket, 'secureConnect');
  const name = socket.getPeerCertificate().subject.CN;
  socket.destroy();
  return name;
}
