import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import { codeOf } from '../errors.ts';

/** A path that this user cannot get at ends at a folder that it cannot enter. */
export const nearestExisting = (path: string): string => (existsSync(path) ? path : nearestExisting(dirname(path)));

/** Unlike `existsSync`, it throws rather than call a file absent because its folder is closed to this user. */
export function isPresent(path: string): boolean {
  try {
    return !!statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error))) return false;
    throw error;
  }
}

export const isWithin = (path: string, folder: string): boolean => (path + sep).startsWith(folder.replace(/\/?$/, sep));

export const shellWord = (text: string): string =>
  /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

function userName(uid: number): string | undefined {
  const lines = existsSync('/etc/passwd') ? readFileSync('/etc/passwd', 'utf8').split('\n') : [];
  return lines.map((line) => line.split(':')).find((fields) => fields[2] === String(uid))?.[0];
}

/**
 * The cause of an EACCES, and the command that mends it. Only Earmark's own folders are ever to be given away whole:
 * the obstacle may as well be /root or /var/lib.
 */
export function explainDenial(error: unknown, ownFolders: string[] = []): string | undefined {
  const { path: given } = error as NodeJS.ErrnoException;
  const myId = process.getuid?.();
  if (codeOf(error) !== 'EACCES' || !given || myId === undefined) return undefined;
  const path = resolve(given);
  const obstacle = nearestExisting(path);
  const stats = statSync(obstacle);
  if (stats.uid === myId) return `The mode of ${obstacle} keeps its owner out. Run: chmod u+rwX ${shellWord(obstacle)}`;

  const [me, owner] = [userName(myId) ?? String(myId), userName(stats.uid)];
  const cause = `${obstacle} belongs to ${owner ?? `user ${stats.uid}`}, and this is user ${me}.`;
  const own = ownFolders.find((folder) => isWithin(path, folder));
  if (own && isWithin(obstacle, own)) {
    const mend = `sudo chown -R ${me} ${shellWord(own)}`;
    return stats.uid === 0
      ? `${cause} If the server runs as ${me}, run: ${mend}`
      : `${cause} Run the command as the owner (sudo -u ${owner ?? `'#${stats.uid}'`}), or give the folder away: ${mend}`;
  }
  if (stats.isFile()) return `${cause} Run: sudo chown ${me} ${shellWord(obstacle)}`;
  const canEnter = existsSync(`${obstacle}/.`);
  if (own && canEnter) return `${cause} Run: sudo install -d -m 700 -o ${me} ${shellWord(own)}`;
  return `${cause} Use a place outside that folder${canEnter ? '' : `, which is closed to ${me}`}.`;
}
