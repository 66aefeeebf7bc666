import { codeOf } from '../errors.ts';

/** The driver checks the certificate in these modes, unlike psql. It warns at length that it will stop, unless told to go on. */
export function withExplicitSslMode(url: string): string {
  if (/[?&]uselibpqcompat=true\b/.test(url)) return url;
  return url.replace(/(?<=[?&]sslmode=)(prefer|require|verify-ca)(?=&|$)/, 'verify-full');
}

const UNCHECKED = "sslmode=no-verify to encrypt without a check, as psql's sslmode=require does.";

/** What to set, if TLS is why a connection failed. */
export function tlsAdvice(error: Error): string | undefined {
  const code = codeOf(error);
  if (/SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)) {
    return `In DATABASE_URL, add sslrootcert=FILE to trust its certificate or that of its authority, or set ${UNCHECKED}`;
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return `In DATABASE_URL, name the host as its certificate does, or set ${UNCHECKED}`;
  }
  if (code === 'CERT_HAS_EXPIRED') return `Renew its certificate, or in DATABASE_URL set ${UNCHECKED}`;
  if (error.message.includes('does not support SSL')) return 'Turn its TLS on, or in DATABASE_URL set sslmode=disable.';
  if (/no encryption|SSL (off|required)/.test(error.message)) {
    return 'If it takes only encrypted connections, set sslmode=verify-full in DATABASE_URL.';
  }
  return undefined;
}
