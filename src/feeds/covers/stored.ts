import type { Db } from '../../storage/store.ts';
import { LOGO_SIZES, type ScaledLogo } from './scale.ts';

/** Below the base URL. Apps load it without credentials, so the random key is all that guards a private feed's logo. */
export const logoPath = (key: string, size: number = LOGO_SIZES[0]): string => `/logos/${key}/${size}`;

/** The smallest stored copy that is at least `size` pixels. */
export async function findLogo(db: Db, key: string, size: number): Promise<ScaledLogo | undefined> {
  if (!/^[\w-]+$/.test(key) || !(size >= 1 && size <= LOGO_SIZES[0])) return undefined;
  return db
    .selectFrom('podcasts as p')
    .innerJoin('logos as l', 'l.podcast_id', 'p.id')
    .select(['l.size', 'l.media_type', 'l.image'])
    .where('p.logo_key', '=', key)
    .where('l.size', '>=', Math.ceil(size))
    .orderBy('l.size')
    .limit(1)
    .executeTakeFirst();
}
