import { form, json, ok, type Operation, type Operations, refusal } from '../../http/openapi/operation.ts';
import { about, component, object, text, url } from '../../http/openapi/schema.ts';
import { actions, changes, newActions, newChanges, receipt, since, user } from '../gpodder/openapi/objects.ts';

const startLogin = (id: string): Operation => ({
  id,
  summary: 'Start a login, which the user approves at the address `login`',
  access: 'public',
  needs: 'web',
  replies: {
    ...ok(json(component('LoginFlow', { poll: object({ token: text, endpoint: url }), login: url }))),
    429: refusal('Too many logins wait for approval.'),
  },
});

const pollBody = object({ token: text });

const pollLogin = (id: string): Operation => ({
  id,
  summary: "Collect an approved login's app password, once",
  access: 'public',
  needs: 'web',
  parameters: { 'token?': about('Read if the body has none.', text) },
  body: { ...form(pollBody), ...json(pollBody) },
  replies: {
    ...ok(json(component('GrantedLogin', { server: url, loginName: user, appPassword: text }))),
    404: refusal('No approved login has this token, or not yet.'),
  },
});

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
  'POST /login/v2': startLogin('startLogin'),
  'POST /login/v2/poll': pollLogin('pollLogin'),
  'POST /index.php/login/v2': startLogin('startLoginUnderIndex'),
  'POST /index.php/login/v2/poll': pollLogin('pollLoginUnderIndex'),
};
