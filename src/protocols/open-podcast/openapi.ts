import { jsonOrXml, negotiatedRefusal, ok, type Operations } from '../../http/openapi/operation.ts';
import {
  about,
  between,
  choice,
  component,
  flag,
  integer,
  listOf,
  type Schema,
  text,
  url,
} from '../../http/openapi/schema.ts';

const guid: Schema = { type: 'string', format: 'uuid' };
const instant: Schema = { type: 'string', format: 'date-time' };

const fields = {
  feed_url: url,
  guid,
  is_subscribed: flag,
  subscription_changed: instant,
  'guid_changed?': instant,
  'new_guid?': about('The current guid, where `guid` is a former one.', guid),
  'deleted?': instant,
};
const subscription = component('Subscription', fields, 'subscription');

const page = component(
  'SubscriptionPage',
  {
    total: integer,
    page: integer,
    per_page: integer,
    'next?': url,
    'previous?': url,
    subscriptions: listOf(subscription),
  },
  'subscriptions',
);

const addition = component('NewSubscription', { feed_url: text, 'guid?': guid }, 'subscription');
const success = listOf(component('AddedSubscription', fields, 'success'));
const failure = listOf(component('FailedSubscription', { feed_url: text, message: text }, 'failure'));

const changeFields = { 'new_feed_url?': url, 'new_guid?': guid, 'is_subscribed?': flag };
const changed = { ...changeFields, 'subscription_changed?': instant, 'guid_changed?': instant };

const accepted = component('AcceptedDeletion', { deletion_id: integer, code: text, message: text }, 'Success');
const deletion = component('Deletion', { deletion_id: integer, status: choice('SUCCESS'), message: text }, 'deletion');

const absent = {
  404: negotiatedRefusal('No subscription has this guid.'),
  410: negotiatedRefusal('The subscription has been deleted.'),
};

export const openPodcastOperations: Operations = {
  'GET /api/v1/subscriptions': {
    id: 'listSubscriptions',
    summary: "List the main group's subscriptions, or those that changed",
    access: 'token',
    parameters: {
      'since?': instant,
      'page?': { ...between(1), default: 1 },
      'per_page?': { ...between(1, 1000), default: 50 },
    },
    replies: ok(jsonOrXml(page)),
  },
  'POST /api/v1/subscriptions': {
    id: 'addSubscriptions',
    summary: 'Subscribe to feeds',
    access: 'token',
    body: jsonOrXml(component('NewSubscriptions', { subscriptions: listOf(addition) }, 'subscriptions')),
    replies: ok(jsonOrXml(component('AddedSubscriptions', { success, failure }, 'subscriptions'))),
  },
  'GET /api/v1/subscriptions/{guid}': {
    id: 'getSubscription',
    summary: 'Get a subscription by a current or former guid',
    access: 'token',
    parameters: { guid },
    replies: { ...ok(jsonOrXml(subscription)), ...absent },
  },
  'PATCH /api/v1/subscriptions/{guid}': {
    id: 'changeSubscription',
    summary: "Change a subscription's URL, guid or state",
    access: 'token',
    parameters: { guid },
    body: jsonOrXml({ ...component('SubscriptionChange', changeFields, 'subscription'), minProperties: 1 }),
    replies: { ...ok(jsonOrXml(component('ChangedSubscription', changed, 'subscription'))), ...absent },
  },
  'DELETE /api/v1/subscriptions/{guid}': {
    id: 'deleteSubscription',
    summary: 'Delete a subscription, and keep its listening history',
    access: 'token',
    parameters: { guid },
    replies: { 202: { description: 'Deleted.', content: jsonOrXml(accepted) }, ...absent },
  },
  'GET /api/v1/deletions/{id}': {
    id: 'getDeletion',
    summary: "Get a deletion's status",
    access: 'token',
    parameters: { id: integer },
    replies: { ...ok(jsonOrXml(deletion)), 404: negotiatedRefusal('There is no such deletion.') },
  },
};
