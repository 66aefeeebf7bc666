import type { RequestHandler } from 'express';
import type { Context } from '../context.ts';
import { Refusal } from '../errors.ts';
import type { FeatureName } from '../features.ts';
import type { Stop } from '../runtime/timers.ts';
import type { Routes } from './api.ts';
import type { ErrorSender } from './errors.ts';
import type { Describe } from './openapi/operation.ts';

/** A part of Earmark that can be switched off. It is mounted, and announced, from this one description. */
export interface Feature {
  name: FeatureName;
  urn: string;
  version: string;
  status: 'STABLE' | 'UNSTABLE' | 'DEPRECATED';
  /** Where its routes begin, without the base path. */
  root: string;
  /** The specification that it follows. Without one, it is Earmark's own. */
  specificationUrl?: string;
  routes?: Routes;
  /** The OpenAPI description of its routes. */
  describe?: Describe;
  /** For its routes' errors, those of signing in included. JSON by default. */
  sendError?: ErrorSender;
  /** Mounted after every API route. */
  pages?: (ctx: Context, features: Feature[]) => RequestHandler | Promise<RequestHandler>;
  /** Starts its background work, once the server listens at `url`. */
  start?: (ctx: Context, url: string) => Stop | Promise<Stop>;
}

export const featureOff = (name: FeatureName): Refusal =>
  new Refusal(404, 'feature_disabled', `The feature "${name}" is off on this server (see DISABLED_FEATURES).`);

/** Routes that no setting switches off. */
export type CoreRoutes = { name: string } & Required<Pick<Feature, 'routes' | 'describe'>>;
