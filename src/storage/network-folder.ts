import { existsSync, readFileSync, realpathSync } from 'node:fs';
import type { Config } from '../config.ts';
import { isWithin, nearestExisting } from '../runtime/access.ts';

const MOUNTS = '/proc/self/mounts';
const NETWORK = /^(nfs4?|cifs|smb3|smbfs|9p|afs|ceph|lustre|fuse\.(sshfs|rclone|s3fs|glusterfs|ceph-fuse|davfs2?))$/;

export const NETWORK_ADVICE = 'Move DATA_DIR to a local disk, and keep backups on the share with BACKUP_DIR.';

/** The type of the network file system that holds a path, from a table in the form of fstab(5). */
export function networkTypeOf(path: string, mounts: string): string | undefined {
  let holder = { point: '', type: '' };
  for (const line of mounts.split('\n')) {
    const [, escaped, type = ''] = line.split(' ');
    const point = escaped?.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
    // Of two mounts at one point, the later hides the earlier.
    if (point && isWithin(path, point) && point.length >= holder.point.length) holder = { point, type };
  }
  return NETWORK.test(holder.type) ? holder.type : undefined;
}

/** SQLite's write-ahead log needs shared memory and locks, which network file systems do not reliably give. */
export function networkFolderWarning({ dataDir, databaseUrl }: Config): string | undefined {
  if (databaseUrl || !existsSync(MOUNTS)) return undefined;
  const type = networkTypeOf(realpathSync(nearestExisting(dataDir)), readFileSync(MOUNTS, 'utf8'));
  return type && `${dataDir} is on a network file system (${type}), where SQLite can lose or damage data.`;
}

/** What the server says at its start, and on the admin page. */
export function setupWarnings(config: Config): string[] {
  const network = networkFolderWarning(config);
  return network ? [...config.misspelt, `${network} ${NETWORK_ADVICE}`] : config.misspelt;
}
