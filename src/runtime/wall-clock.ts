const YEAR_2037 = Date.UTC(2037, 0, 1) / 1000;

/** A reading of the wall clock, or 0 for one so late that it would push cursors past 32 bits. */
export const trustedTime = (now: number): number => (now < YEAR_2037 ? now : 0);
