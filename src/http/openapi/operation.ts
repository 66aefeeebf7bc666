import type { FeatureName } from '../../features.ts';
import type { Access } from '../api.ts';
import { error, readName, type Schema, text } from './schema.ts';

/** A body's schema for each media type. */
export type Content = Record<string, { schema: Schema }>;

export interface Reply {
  description: string;
  content?: Content;
  headers?: Record<string, { schema: Schema }>;
}

export interface Operation {
  id: string;
  summary: string;
  access: Access | 'metrics';
  /** A feature that must be on besides its own. */
  needs?: FeatureName;
  /** Those in the path, and the rest in the query, where a name that ends in `?` is optional. */
  parameters?: Record<string, Schema>;
  body?: Content;
  replies: Record<number, Reply>;
}

/** Operations by method and path, such as `GET /toplist/{count}.{format}`. */
export type Operations = Record<string, Operation>;

/** Loads a description, on first use: most servers are never asked for it. */
export type Describe = () => Promise<Operations>;

export const media = (type: string, schema: Schema = text): Content => ({ [type]: { schema } });
export const json = (schema: Schema): Content => media('application/json', schema);
export const form = (schema: Schema): Content => media('application/x-www-form-urlencoded', schema);
export const jsonOrXml = (schema: Schema): Content => ({ ...json(schema), ...media('application/xml', schema) });

export const ok = (content?: Content): Record<number, Reply> => ({
  200: { description: content ? 'Done.' : 'Done. The body is empty.', content },
});
export const noContent: Record<number, Reply> = { 204: { description: 'Done.' } };
export const refusal = (description: string): Reply => ({ description, content: json(error) });
export const negotiatedRefusal = (description: string): Reply => ({ description, content: jsonOrXml(error) });

export const locating = (description: string, content?: Content): Reply => ({
  description,
  content,
  headers: { Location: { schema: text } },
});

export const securitySchemes = {
  basic: { type: 'http', scheme: 'basic', description: "The account's password, or an app password." },
  bearer: { type: 'http', scheme: 'bearer', description: 'An app password.' },
  cookie: { type: 'apiKey', in: 'cookie', name: 'sessionid', description: 'Set by a gpodder.net route after sign-in.' },
  metrics: { type: 'http', scheme: 'bearer', description: 'The setting METRICS_TOKEN.' },
};

const byToken = [{ basic: [] }, { bearer: [] }];
const byUser = [...byToken, { cookie: [] }];
const security: Record<Operation['access'], object[]> = {
  public: [],
  optional: [{}, ...byUser],
  user: byUser,
  token: byToken,
  metrics: [{ metrics: [] }],
};

export const sharedResponses = {
  Unauthorized: negotiatedRefusal("The credentials are missing, wrong or another user's."),
  Refused: negotiatedRefusal('Bad input, a limit passed, or a fault of the server. The message says which.'),
};

const shared = (name: keyof typeof sharedResponses): object => ({ $ref: `#/components/responses/${name}` });

export function operationObject(path: string, tag: string, operation: Operation): object {
  const { id, summary, access, parameters = {}, body, replies } = operation;
  return {
    operationId: id,
    summary,
    tags: [tag],
    security: security[access],
    parameters: Object.entries(parameters).map(([key, schema]) => ({
      ...readName(key),
      in: path.includes(`{${key}}`) ? 'path' : 'query',
      schema,
    })),
    requestBody: body && { required: true, content: body },
    responses: { ...(access !== 'public' && { 401: shared('Unauthorized') }), ...replies, default: shared('Refused') },
  };
}
