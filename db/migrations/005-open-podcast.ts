import type { Migration } from '../schema.ts';

export const openPodcast: Migration = () => Promise.resolve();
