import {
  form,
  jsonOrXml,
  locating,
  negotiatedRefusal,
  noContent,
  ok,
  type Operation,
  type Operations,
} from '../../http/openapi/operation.ts';
import { between, choice, component, integer, orNull, text, time, url, xmlList } from '../../http/openapi/schema.ts';

const [title, description, link] = [orNull(text), orNull(text), orNull(url)];
const entry = component(
  'CatalogueEntry',
  { id: integer, feed: url, title, description, link, insertionDate: time },
  'podcast',
);

const details = { 'title?': title, 'description?': description, 'link?': orNull(text) };
const whole = component('NewCatalogueEntry', { feed: text, ...details }, 'podcast');
const part = component('CatalogueChange', { 'feed?': text, ...details }, 'podcast');

const created = { 201: locating('Listed.', jsonOrXml(entry)) };
const notAdmin = { 403: negotiatedRefusal('The caller is not an admin.') };
const unknown = { 404: negotiatedRefusal('No podcast has this id.') };
const listed = { 409: negotiatedRefusal('The feed is already listed.') };

const change = (id: string): Operation => ({
  id,
  summary: 'Change the fields that are sent',
  access: 'token',
  parameters: { id: integer },
  body: { ...jsonOrXml(part), ...form(part) },
  replies: { ...ok(jsonOrXml(entry)), ...notAdmin, ...unknown, ...listed },
});

export const catalogueOperations: Operations = {
  'GET /api/v1/podcasts': {
    id: 'listCatalogue',
    summary: 'Get the podcasts that an admin has listed',
    access: 'public',
    parameters: { 'orderByInsertionDate?': choice('ASC', 'DESC'), 'numberDaysToLookBack?': between(0) },
    replies: ok(jsonOrXml(xmlList('podcasts', entry))),
  },
  'POST /api/v1/podcasts': {
    id: 'addCatalogueEntry',
    summary: 'List a podcast',
    access: 'token',
    body: { ...jsonOrXml(whole), ...form(whole) },
    replies: { ...created, ...notAdmin, ...listed },
  },
  'DELETE /api/v1/podcasts': {
    id: 'clearCatalogue',
    summary: 'Unlist every podcast',
    access: 'token',
    replies: { ...noContent, ...notAdmin },
  },
  'GET /api/v1/podcasts/{id}': {
    id: 'getCatalogueEntry',
    summary: 'Get a listed podcast',
    access: 'public',
    parameters: { id: integer },
    replies: { ...ok(jsonOrXml(entry)), ...unknown },
  },
  'PUT /api/v1/podcasts/{id}': {
    id: 'putCatalogueEntry',
    summary: 'Replace a listed podcast, or list one under this id',
    access: 'token',
    parameters: { id: integer },
    body: { ...jsonOrXml(whole), ...form(whole) },
    replies: { ...ok(jsonOrXml(entry)), ...created, ...notAdmin, ...listed },
  },
  'PATCH /api/v1/podcasts/{id}': change('changeCatalogueEntry'),
  'POST /api/v1/podcasts/{id}': change('postCatalogueChange'),
  'DELETE /api/v1/podcasts/{id}': {
    id: 'removeCatalogueEntry',
    summary: 'Unlist a podcast',
    access: 'token',
    parameters: { id: integer },
    replies: { ...noContent, ...notAdmin, ...unknown },
  },
};
