import { hash } from 'node:crypto';

/** A short index key (132 bits of SHA-256) for a URL, guid or token, which may itself be too long or secret to index. */
export function hashOf(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 22);
}
