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
/** How the hash of an account that has no password begins. Nothing verifies against it. */
export const NO_PASSWORD = 'none$';
/** Go writes `$2a$` and PHP `$2y$`. A cost above 16 would take minutes to check. */
const BCRYPT = /^\$2[aby]\$(?:0[4-9]|1[0-6])\$([./A-Za-z0-9]{22})[./A-Za-z0-9]{31}$/;

function derive(password: string, salt: string, cost: Cost): Promise<string> {
  return new Promise((resolve, reject) => {
    // Keyboards differ in how they spell an accented letter.
    scrypt(password.normalize('NFC'), salt, 32, cost, (error, key) =>
      error ? reject(error) : resolve(key.toString('base64url')),
    );
  });
}

async function hashWithSalt(password: string, salt: string, cost: Cost): Promise<string> {
  return ['scrypt', cost.N, cost.r, cost.p, salt, await derive(password, salt, cost)].join('$');
}

export function hashPassword(password: string, cost: Cost = COST): Promise<string> {
  return hashWithSalt(password, randomBytes(16).toString('base64url'), cost);
}

/** A hash that an import brought from another server. */
export const isBcrypt = (hash: string): boolean => BCRYPT.test(hash);

const saltOf = (hash: string): string | undefined => BCRYPT.exec(hash)?.[1] ?? hash.split('$')[4];

/** The scrypt hash that takes a bcrypt one's place. It keeps the salt, by which a repeated import knows the account. */
export function rehashPassword(password: string, bcryptHash: string): Promise<string> {
  return hashWithSalt(password, saltOf(bcryptHash)!, COST);
}

/** Whether a stored hash is the imported one, or its rehash. */
export function stemsFrom(stored: string, imported: string): boolean {
  return stored === imported || (isBcrypt(imported) && saltOf(stored) === saltOf(imported));
}

/** Checks a password that a person chose, and hashes it. */
export async function hashNewPassword(password: string, minLength: number = MIN_PASSWORD_LENGTH): Promise<string> {
  if (password.length < minLength) throw invalid(`Choose a password of at least ${MIN_PASSWORD_LENGTH} characters.`);
  if (password.length > MAX_LENGTH) throw invalid(`Choose a password of at most ${MAX_LENGTH} characters.`);
  return hashPassword(password);
}

/** With no hash it takes as long and fails, so that timing does not tell which names exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (hash !== undefined && isBcrypt(hash)) return (await import('bcryptjs')).compare(password, hash);
  const [scheme, N, r, p, salt = '', key = ''] = hash?.split('$') ?? [];
  const cost = scheme === 'scrypt' ? { N: Number(N), r: Number(r), p: Number(p) } : COST;
  return sameSecret(await derive(password, salt, cost), key);
}
