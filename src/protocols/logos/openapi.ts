import { media, ok, type Operations, refusal } from '../../http/openapi/operation.ts';
import { about, between, text } from '../../http/openapi/schema.ts';

export const logoOperations: Operations = {
  'GET /logos/{key}/{size}': {
    id: 'getLogo',
    summary: "Get a podcast's artwork, at the address that its `logo_url` gives",
    access: 'public',
    parameters: { key: text, size: about('Pixels. The image may be larger.', between(1)) },
    replies: {
      ...ok({ ...media('image/jpeg', {}), ...media('image/png', {}) }),
      404: refusal('There is no such logo.'),
    },
  },
};
