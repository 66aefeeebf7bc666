import {
  type Content,
  form,
  json,
  media,
  ok,
  type Operation,
  type Operations,
  refusal,
} from '../../http/openapi/operation.ts';
import { about, component, integer, object, type Schema, text, url } from '../../http/openapi/schema.ts';
import { actions, changes, newActions, newChanges, receipt, since, user } from '../gpodder/openapi/objects.ts';
import { ROOT, SHORT_ROOT } from './sync.ts';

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

const syncOperations = (root: string, suffix = ''): Operations => ({
  [`GET ${root}/subscriptions`]: {
    id: `nextcloudGetChanges${suffix}`,
    summary: "Get the changes to this app's list",
    access: 'token',
    parameters: { 'since?': since },
    replies: ok(changes),
  },
  [`POST ${root}/subscription_change/create`]: {
    id: `nextcloudUploadChanges${suffix}`,
    summary: "Change this app's list, and its group's",
    access: 'token',
    body: newChanges,
    replies: ok(receipt),
  },
  [`GET ${root}/episode_action`]: {
    id: `nextcloudGetActions${suffix}`,
    summary: 'Get the plays that have all three numbers',
    access: 'token',
    parameters: { 'since?': since },
    replies: ok(actions),
  },
  [`POST ${root}/episode_action/create`]: {
    id: `nextcloudUploadActions${suffix}`,
    summary: 'Upload episode actions',
    access: 'token',
    body: newActions,
    replies: ok(receipt),
  },
});

const ocs = (name: string, data: Schema): Content =>
  media(
    'application/xml',
    component(name, { meta: object({ status: text, statuscode: integer, message: text }), data }, 'ocs'),
  );

export const nextcloudOperations: Operations = {
  ...syncOperations(ROOT),
  ...syncOperations(SHORT_ROOT, 'WithoutIndex'),
  'GET /ocs/v2.php/core/getapppassword': {
    id: 'getAppPassword',
    summary: "Trade the account's password for a new app password",
    access: 'token',
    replies: {
      ...ok(ocs('NewAppPassword', object({ apppassword: text }))),
      403: refusal('The request was made with an app password, or by another site.'),
    },
  },
  'DELETE /ocs/v2.php/core/apppassword': {
    id: 'revokeAppPassword',
    summary: 'Revoke the app password that this request is made with',
    access: 'token',
    replies: {
      ...ok(ocs('RevokedAppPassword', about('Empty.', text))),
      403: refusal("The request was made with the account's password."),
    },
  },
  'POST /login/v2': startLogin('startLogin'),
  'POST /login/v2/poll': pollLogin('pollLogin'),
  'POST /index.php/login/v2': startLogin('startLoginUnderIndex'),
  'POST /index.php/login/v2/poll': pollLogin('pollLoginUnderIndex'),
};
