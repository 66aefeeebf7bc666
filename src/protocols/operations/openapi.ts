import { json, media, ok, type Operations, refusal } from '../../http/openapi/operation.ts';
import { choice, object } from '../../http/openapi/schema.ts';

export const healthOperations: Operations = {
  'GET /healthz': {
    id: 'getHealth',
    summary: 'Check that the server and its database answer',
    access: 'public',
    replies: { ...ok(json(object({ status: choice('ok') }))), 503: refusal('The database does not answer.') },
  },
};

export const metricsOperations: Operations = {
  'GET /metrics': {
    id: 'getMetrics',
    summary: "Get metrics in Prometheus's text format",
    access: 'metrics',
    replies: ok(media('text/plain')),
  },
};
