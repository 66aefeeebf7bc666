import type { Routes } from '../../http/api.ts';

export const healthRoutes: Routes = () => undefined;
