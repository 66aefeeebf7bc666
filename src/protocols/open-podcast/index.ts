import type { Feature } from '../../http/feature.ts';

export const openPodcastFeatures: Feature[] = [];
