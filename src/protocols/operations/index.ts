import type { Feature } from '../../http/feature.ts';

export const operationFeatures: Feature[] = [];
