import { randomBytes, scrypt } from 'node:crypto';
import { invalid } from '../errors.ts';
import { sameSecret } from './tokens.ts';

export interface Cost {
  N: number;
  r: number;
  p: number;
}

/** The lightest on memory (8 MB) of OWASP's equivalent scrypt settings. */
const COST: Cost = { N: 2 ** 13, r: 8, p: 10 };
export const MIN_PASSWORD_LENGTH = 8;
const MAX_LENGTH = 1024;

function derive(password: string, salt: string, cost: Cost): Promise<string> {
  return new Promise((resolve, reject) => {
    // Keyboards differ in how they spell an accented letter.
    scrypt(password.normalize('NFC'), salt, 32, cost, (error, key) =>
      error ? reject(error) : resolve(key.toString('base64url')),
    );
  });
}

export async function hashPassword(password: string, cost: Cost = COST): Promise<string> {
  const salt = randomBytes(16).toString('base64url');
  return ['scrypt', cost.N, cost.r, cost.p, salt, await derive(password, salt, cost)].join('$');
}

/** Checks a password that a person chose, and hashes it. */
export async function hashNewPassword(password: string, minLength: number = MIN_PASSWORD_LENGTH): Promise<string> {
  if (password.length < minLength) throw invalid(`Choose a password of at least ${MIN_PASSWORD_LENGTH} characters.`);
  if (password.length > MAX_LENGTH) throw invalid(`Choose a password of at most ${MAX_LENGTH} characters.`);
  return hashPassword(password);
}

/** With no hash it takes as long and fails, so that timing does not tell which names exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  const [scheme, N, r, p, salt = '', key = ''] = hash?.split('$') ?? [];
  const cost = scheme === 'scrypt' ? { N: Number(N), r: Number(r), p: Number(p) } : COST;
  return sameSecret(await derive(password, salt, cost), key);
}
