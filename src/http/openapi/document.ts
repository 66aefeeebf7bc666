import { version } from '../../runtime/version.ts';
import type { CoreRoutes, Feature } from '../feature.ts';
import { operationObject, type Operations, securitySchemes, sharedResponses } from './operation.ts';
import type { Schema } from './schema.ts';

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
export async function describeApi(baseUrl: string, core: CoreRoutes[], features: Feature[]): Promise<object> {
  const parts: (Pick<Feature, 'describe' | 'specificationUrl'> & { name: string })[] = [...core, ...features];
  const sections: Section[] = [];
  for (const { name, specificationUrl, describe } of parts) {
    if (describe) sections.push({ name, specificationUrl, operations: await describe() });
  }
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
