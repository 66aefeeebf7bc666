import type { Routes } from '../../http/api.ts';
import type { Feature } from '../../http/feature.ts';

export const openApiRoutes =
  (_features: Feature[]): Routes =>
  () =>
    undefined;
