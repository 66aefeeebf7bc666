import { json, ok, type Operation, type Operations } from '../../http/openapi/operation.ts';
import { about, choice, component, flag, mapOf, object, text, url } from '../../http/openapi/schema.ts';

const offer = component('Offer', { status: choice('STABLE', 'UNSTABLE', 'DEPRECATED'), root: text });
const coreVersion = about('A semantic version. It bounds the versions of `urn:opa:core` only.', text);

const capabilities = (id: string): Operation => ({
  id,
  summary: 'Map the URN of each feature that is on to its versions',
  access: 'public',
  parameters: { 'min?': coreVersion, 'max?': coreVersion },
  replies: ok(json(mapOf(mapOf(offer)))),
});

const support = object({ supported: flag, 'specificationUrl?': url, 'documentationUrl?': url });

export const serverOperations: Operations = {
  'GET /api/capabilities': capabilities('getCapabilities'),
  'GET /api/v1/capabilities': capabilities('getCapabilitiesUnderV1'),
  'GET /v1/capabilities': capabilities('getCapabilitiesUnderBareV1'),
  'GET /capabilities': capabilities('getCapabilitiesAtRoot'),
  'GET /service-info': {
    id: 'getServiceInfo',
    summary: "Get the server's version and every feature, on or off",
    access: 'public',
    replies: ok(
      json(
        object({
          id: text,
          name: text,
          version: text,
          type: object({ group: text, artifact: text, version: text }),
          organization: object({ name: text, url }),
          documentationUrl: url,
          capabilities: mapOf(support),
        }),
      ),
    ),
  },
  'GET /openapi.json': {
    id: 'getOpenApi',
    summary: 'Get this description',
    access: 'public',
    replies: ok(json(about('An OpenAPI 3.1 document.', { type: 'object' }))),
  },
};
