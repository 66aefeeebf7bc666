import { actions, changes, newActions, newChanges, receipt, since } from './gpodder-objects.ts';
import { ok, type Operations } from './operation.ts';

export const nextcloudOperations: Operations = {
  'GET /index.php/apps/gpoddersync/subscriptions': {
    id: 'nextcloudGetChanges',
    summary: "Get the changes to this app's list",
    access: 'token',
    parameters: { 'since?': since },
    replies: ok(changes),
  },
  'POST /index.php/apps/gpoddersync/subscription_change/create': {
    id: 'nextcloudUploadChanges',
    summary: "Change this app's list, and its group's",
    access: 'token',
    body: newChanges,
    replies: ok(receipt),
  },
  'GET /index.php/apps/gpoddersync/episode_action': {
    id: 'nextcloudGetActions',
    summary: 'Get the plays that have all three numbers',
    access: 'token',
    parameters: { 'since?': since },
    replies: ok(actions),
  },
  'POST /index.php/apps/gpoddersync/episode_action/create': {
    id: 'nextcloudUploadActions',
    summary: 'Upload episode actions',
    access: 'token',
    body: newActions,
    replies: ok(receipt),
  },
};
