import type { Feature } from '../../http/feature.ts';

export const feedFeatures: Feature[] = [];
