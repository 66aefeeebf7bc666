import type { Feature } from '../../http/feature.ts';
import { version } from '../../version.ts';
import { catalogueOperations } from './catalogue.ts';
import { gpodderDirectoryOperations } from './gpodder-directory.ts';
import { authOperations, gpodderSyncOperations } from './gpodder-sync.ts';
import { nextcloudOperations } from './nextcloud.ts';
import { openPodcastOperations } from './open-podcast.ts';
import {
  operationObject,
  type Operations,
  type OperationsByFeature,
  securitySchemes,
  sharedResponses,
} from './operation.ts';
import type { Schema } from './schema.ts';
import { metricsOperations, serverOperations } from './server.ts';

const byFeature: OperationsByFeature = {
  ...gpodderSyncOperations,
  ...gpodderDirectoryOperations,
  nextcloud: nextcloudOperations,
  'open-podcast-api': openPodcastOperations,
  catalogue: catalogueOperations,
  metrics: metricsOperations,
};

interface Section {
  name: string;
  specificationUrl?: string;
  operations: Operations;
}

function pathsOf(sections: Section[], features: Feature[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const { name, operations } of sections) {
    for (const [route, operation] of Object.entries(operations)) {
      if (operation.needs && !features.some((feature) => feature.name === operation.needs)) continue;
      const [method, path] = route.split(' ') as [string, string];
      (paths[path] ??= {})[method.toLowerCase()] = operationObject(path, name, operation);
    }
  }
  return paths;
}

/** A copy in which each schema that has a title is a reference, and is kept in `schemas`. */
function withReferences(value: unknown, schemas: Record<string, Schema>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => withReferences(item, schemas));
  const copy = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withReferences(item, schemas)]));
  if (typeof copy.title !== 'string') return copy;
  schemas[copy.title] = copy;
  return { $ref: `#/components/schemas/${copy.title}` };
}

/** The OpenAPI description of a server at `baseUrl` with these features on. */
export function describeApi(baseUrl: string, features: Feature[]): object {
  const sections: Section[] = [
    { name: 'server', operations: serverOperations },
    { name: 'sign-in', operations: authOperations },
    ...features.flatMap(({ name, specificationUrl }) => {
      const operations = byFeature[name];
      return operations ? { name, specificationUrl, operations } : [];
    }),
  ];
  const schemas: Record<string, Schema> = {};
  return {
    openapi: '3.1.0',
    info: {
      title: 'Earmark',
      version,
      description: "Podcast sync. A body is read in its route's format, whatever its Content-Type.",
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: baseUrl }],
    tags: sections.map(({ name, specificationUrl: url }) => ({ name, externalDocs: url && { url } })),
    paths: withReferences(pathsOf(sections, features), schemas),
    components: { securitySchemes, responses: withReferences(sharedResponses, schemas), schemas },
  };
}
