/** A JSON Schema. One that has a `title` becomes a shared component of that name. */
export type Schema = Record<string, unknown>;

export const text: Schema = { type: 'string' };
export const integer: Schema = { type: 'integer' };
export const flag: Schema = { type: 'boolean' };

/** Not `format: uri`: URLs come back as apps sent them, which may be with spaces or accents. */
export const url: Schema = { title: 'Url', type: 'string', pattern: '^[Hh][Tt][Tt][Pp][Ss]?://' };

export const time: Schema = {
  title: 'Time',
  type: 'string',
  pattern: '^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d$',
  description: 'In UTC.',
};

export const about = (description: string, schema: Schema): Schema => ({ ...schema, description });
export const choice = (...values: readonly string[]): Schema => ({ type: 'string', enum: values });
export const between = (minimum: number, maximum?: number): Schema => ({ ...integer, minimum, maximum });
export const orNull = (schema: Schema): Schema => ({ anyOf: [schema, { type: 'null' }] });
export const listOf = (items: Schema): Schema => ({ type: 'array', items });
export const mapOf = (values: Schema): Schema => ({ type: 'object', additionalProperties: values });

/** A name that ends in `?` is optional. */
export const readName = (name: string): { name: string; required: boolean } => ({
  name: name.replace(/\?$/, ''),
  required: !name.endsWith('?'),
});

export function object(fields: Record<string, Schema>): Schema {
  const entries = Object.entries(fields).map(([key, schema]) => ({ ...readName(key), schema }));
  return {
    type: 'object',
    properties: Object.fromEntries(entries.map(({ name, schema }) => [name, schema])),
    required: entries.filter((entry) => entry.required).map((entry) => entry.name),
  };
}

/** An object that is a shared component, with the name of its element if it is also written as XML. */
export function component(title: string, fields: Record<string, Schema>, element?: string): Schema {
  return { title, ...object(fields), xml: element && { name: element } };
}

export const xmlList = (element: string, items: Schema): Schema => ({
  ...listOf(items),
  xml: { name: element, wrapped: true },
});

export const error = component(
  'Error',
  { status: integer, code: about('A stable name for programs.', text), message: about('What to change.', text) },
  'Error',
);
