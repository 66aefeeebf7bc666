import addFormats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { readXml } from '../../../src/formats/xml.ts';

/** `GET /a/{b}` for a mounted route. */
export const nameOf = ({ method, path }) => `${method.toUpperCase()} ${path.replace(/:(\w+)/g, '{$1}')}`;

/** A document's operations by that name, with references resolved. Objects are closed, so an undescribed field fails. */
export function operationsOf(document) {
  function resolve(value) {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map(resolve);
    if (value.$ref)
      return resolve(
        value.$ref
          .split('/')
          .slice(1)
          .reduce((part, key) => part[key], document),
      );
    const copy = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item)]));
    return copy.properties ? { additionalProperties: false, ...copy } : copy;
  }
  return new Map(
    Object.entries(resolve(document.paths)).flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => [nameOf({ method, path }), operation]),
    ),
  );
}

function validator(options) {
  const ajv = addFormats(new Ajv2020({ allowUnionTypes: true, keywords: ['xml'], ...options }));
  return (schema, value) => (ajv.validate(schema, value) ? [] : ajv.errors);
}

/** What keeps a value from fitting a schema. */
export const faultsOf = validator({});
const faultsOfText = validator({ coerceTypes: true });

function valueOf(schema, element) {
  if (schema.items) return element.children.map((child) => namedValueOf(schema.items, child));
  if (!schema.properties) return element.text;
  const lists = Object.entries(schema.properties).filter(([, property]) => property.items);
  const value = Object.fromEntries(lists.map(([key]) => [key, []]));
  for (const child of element.children) {
    const [key, list] = lists.find(([, { items }]) => items.xml.name === child.name) ?? [];
    if (list) value[key].push(valueOf(list.items, child));
    else if (schema.properties[child.name]?.properties)
      value[child.name] = valueOf(schema.properties[child.name], child);
    else value[child.name] = child.text || (schema.properties[child.name]?.anyOf ? null : '');
  }
  return value;
}

function namedValueOf(schema, element) {
  expect(element.name).toBe(schema.xml.name);
  return valueOf(schema, element);
}

/** What keeps a reply from being one that the operation describes. */
export function faultsOfReply({ responses }, { status, headers, bytes, body }) {
  const described = responses[status] ?? (status === 400 ? responses.default : undefined);
  if (!described) return [`The status ${status} is not described.`];
  const missing = Object.keys(described.headers ?? {}).filter((name) => !headers[name.toLowerCase()]);
  if (missing.length > 0) return missing;
  if (!described.content) return bytes.length === 0 ? [] : ['No body is described.'];

  const type = headers['content-type']?.split(';')[0];
  const schema = described.content[type]?.schema;
  if (!schema) return [`The type ${type} is not described.`];
  if (type === 'application/xml') return faultsOfText(schema, namedValueOf(schema, readXml(bytes)));
  return faultsOf(schema, type === 'application/json' ? body : bytes.toString());
}
