import type { Migration } from '../schema.ts';

export const directory: Migration = () => Promise.resolve();
