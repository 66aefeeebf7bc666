import type { Migration } from '../schema.ts';

export const web: Migration = () => Promise.resolve();
