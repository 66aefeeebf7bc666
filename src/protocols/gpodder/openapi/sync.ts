import { json, ok, type Operation, type Operations, refusal } from '../../../http/openapi/operation.ts';
import {
  about,
  choice,
  component,
  flag,
  integer,
  listOf,
  mapOf,
  object,
  text,
  url,
} from '../../../http/openapi/schema.ts';
import { deviceTypes } from '../../../sync/devices/records.ts';
import {
  action,
  actionKind,
  actions,
  changes,
  cursor,
  device,
  episode,
  episodeFields,
  format,
  listParameters,
  logoSize,
  newActions,
  newChanges,
  podcast,
  podcastList,
  receipt,
  since,
  uploadedList,
  user,
} from './objects.ts';

const noDevice = { 404: refusal('There is no such device.') };
const address = object({ baseurl: url });

export const authOperations: Operations = {
  'POST /api/2/auth/{user}/login.json': {
    id: 'logIn',
    summary: 'Get a cookie for a password, or check one',
    access: 'user',
    parameters: { user },
    replies: { ...ok(), 400: refusal("The cookie is another user's.") },
  },
  'POST /api/2/auth/{user}/logout.json': {
    id: 'logOut',
    summary: 'End the cookie, if there is one',
    access: 'optional',
    parameters: { user },
    replies: ok(),
  },
  'GET /clientconfig.json': {
    id: 'getClientConfig',
    summary: "Get this server's address",
    access: 'public',
    replies: ok(json(object({ mygpo: address, 'mygpo-feedservice': address, update_timeout: integer }))),
  },
};

export const simpleApi: Operations = {
  'GET /subscriptions/{user}.{format}': {
    id: 'getAccountList',
    summary: "Get the union of all devices' lists",
    access: 'user',
    parameters: { user, ...listParameters },
    replies: ok(podcastList()),
  },
  'GET /subscriptions/{user}/{device}.{format}': {
    id: 'getDeviceList',
    summary: "Get a device's list",
    access: 'user',
    parameters: { user, device, ...listParameters },
    replies: { ...ok(podcastList(url)), ...noDevice },
  },
  'PUT /subscriptions/{user}/{device}.{format}': {
    id: 'replaceDeviceList',
    summary: "Replace a device's list",
    access: 'user',
    parameters: { user, device, format },
    body: uploadedList,
    replies: ok(),
  },
};

export const subscriptions: Operations = {
  'GET /api/2/subscriptions/{user}/{device}.json': {
    id: 'getChanges',
    summary: "Get the changes to a device's list",
    access: 'user',
    parameters: { user, device, 'since?': since },
    replies: ok(changes),
  },
  'POST /api/2/subscriptions/{user}/{device}.json': {
    id: 'uploadChanges',
    summary: "Change a device's list, and its group's",
    access: 'user',
    parameters: { user, device },
    body: newChanges,
    replies: { ...ok(receipt), 400: refusal('The body is unreadable, or a URL is in both lists.') },
  },
};

const aggregated = about("Only each episode's latest action, and its newest position.", flag);

export const episodeActions: Operations = {
  'GET /api/2/episodes/{user}.json': {
    id: 'getActions',
    summary: 'Get episode actions',
    access: 'user',
    parameters: { user, 'since?': since, 'podcast?': url, 'device?': device, 'aggregated?': aggregated },
    replies: ok(actions),
  },
  'POST /api/2/episodes/{user}.json': {
    id: 'uploadActions',
    summary: 'Upload episode actions',
    access: 'user',
    parameters: { user },
    body: newActions,
    replies: ok(receipt),
  },
  'POST /api/2/episodes/{user}/{device}.json': {
    id: 'uploadDeviceActions',
    summary: "Upload episode actions, which are this device's unless they name another",
    access: 'user',
    parameters: { user, device },
    body: newActions,
    replies: ok(receipt),
  },
};

const deviceType = choice(...deviceTypes);

const describeDevice = (id: string): Operation => ({
  id,
  summary: 'Make a device, or change the fields that are sent',
  access: 'user',
  parameters: { user, device },
  body: json(object({ 'caption?': text, 'type?': deviceType })),
  replies: ok(),
});

export const devices: Operations = {
  'GET /api/2/devices/{user}.json': {
    id: 'listDevices',
    summary: 'List the devices',
    access: 'user',
    parameters: { user },
    replies: ok(
      json(listOf(component('Device', { id: device, caption: text, type: deviceType, subscriptions: integer }))),
    ),
  },
  'POST /api/2/devices/{user}/{device}.json': describeDevice('describeDevice'),
  'PUT /api/2/devices/{user}/{device}.json': describeDevice('putDevice'),
};

const updates = component('Updates', {
  add: listOf(podcast),
  remove: listOf(url),
  rem: about('The same as `remove`.', listOf(url)),
  updates: listOf(object({ ...episodeFields, status: actionKind, 'action?': action })),
  timestamp: cursor,
});

export const deviceUpdates: Operations = {
  'GET /api/2/updates/{user}/{device}.json': {
    id: 'getUpdates',
    summary: "Get the changes to a device's list and to its episodes",
    access: 'user',
    parameters: { user, device, 'since?': since, 'include_actions?': flag, ...logoSize },
    replies: ok(json(updates)),
  },
};

const groups = json(component('Groups', { synchronized: listOf(listOf(device)), 'not-synchronized': listOf(device) }));

export const deviceSync: Operations = {
  'GET /api/2/sync-devices/{user}.json': {
    id: 'getGroups',
    summary: 'Get the groups of linked devices',
    access: 'user',
    parameters: { user },
    replies: ok(groups),
  },
  'POST /api/2/sync-devices/{user}.json': {
    id: 'changeGroups',
    summary: 'Link and unlink devices',
    access: 'user',
    parameters: { user },
    body: json(object({ 'synchronize?': listOf(listOf(device)), 'stop-synchronize?': listOf(device) })),
    replies: { ...ok(groups), ...noDevice },
  },
};

const values = about('Any JSON values, by key.', mapOf({}));
const scope = {
  user,
  scope: choice('account', 'device', 'podcast', 'episode'),
  'device?': about('For the scope `device`.', text),
  'podcast?': about("The feed's URL, for the scopes `podcast` and `episode`.", text),
  'episode?': about('The media URL, for the scope `episode`.', text),
};

export const settings: Operations = {
  'GET /api/2/settings/{user}/{scope}.json': {
    id: 'getSettings',
    summary: "Get a scope's settings",
    access: 'user',
    parameters: scope,
    replies: { ...ok(json(values)), ...noDevice },
  },
  'POST /api/2/settings/{user}/{scope}.json': {
    id: 'changeSettings',
    summary: "Change a scope's settings, and get them all",
    access: 'user',
    parameters: scope,
    body: json(object({ 'set?': values, 'remove?': listOf(text) })),
    replies: ok(json(values)),
  },
};

export const favorites: Operations = {
  'GET /api/2/favorites/{user}.json': {
    id: 'listFavorites',
    summary: 'List the episodes whose setting `is_favorite` is true',
    access: 'user',
    parameters: { user },
    replies: ok(json(listOf(episode))),
  },
};
