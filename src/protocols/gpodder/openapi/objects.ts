import { type Content, json, media } from '../../../http/openapi/operation.ts';
import {
  about,
  between,
  choice,
  component,
  integer,
  listOf,
  object,
  orNull,
  type Schema,
  text,
  time,
  url,
  xmlList,
} from '../../../http/openapi/schema.ts';
import { limits } from '../../../limits.ts';
import { DEVICE_NAME } from '../../../sync/devices/names.ts';

// What the gpodder.net routes share with each other, and with Nextcloud's.

export const user: Schema = { title: 'UserName', type: 'string', pattern: '^[\\w.-]+$' };
export const device: Schema = {
  title: 'DeviceId',
  type: 'string',
  pattern: DEVICE_NAME.source,
  maxLength: limits.deviceIdLength,
};
export const format: Schema = { title: 'ListFormat', ...choice('opml', 'json', 'jsonp', 'txt', 'xml') };
export const since = about('The `timestamp` of an earlier reply. None, or 0, means everything.', integer);
export const cursor = about('Send it as the next `since`. It counts arrivals, and is not a time.', integer);

/** The parameter of every route that sends podcasts. */
export const logoSize = { 'scale_logo?': about('Pixels of `scaled_logo_url`.', { ...between(1, 256), default: 64 }) };

/** The parameters of a route that sends podcasts in any format. */
export const listParameters = {
  format,
  ...logoSize,
  'jsonp?': about('The callback, which the format `jsonp` needs.', text),
};

export const podcast = component(
  'Podcast',
  {
    url,
    'feed?': about("The same as `url`, in the JSON of an account's list only.", url),
    title: text,
    author: text,
    description: text,
    website: text,
    subscribers: integer,
    subscribers_last_week: integer,
    'position_last_week?': about('In the toplist only.', integer),
    mygpo_link: text,
    logo_url: orNull(text),
    scaled_logo_url: orNull(text),
  },
  'podcast',
);

export const episodeFields = {
  title: text,
  url: text,
  podcast_title: text,
  podcast_url: url,
  description: text,
  website: text,
  released: orNull(time),
  mygpo_link: text,
};
export const episode = component('Episode', episodeFields);

const plainLists = { ...media('text/x-opml'), ...media('text/plain') };

/** Podcasts in the format that the path names. */
export const podcastList = (jsonItem: Schema = podcast): Content => ({
  ...json(listOf(jsonItem)),
  ...media('application/xml', xmlList('podcasts', podcast)),
  ...media('application/javascript'),
  ...plainLists,
});

const listedFeed = component('ListedFeed', { url: text, 'title?': text }, 'podcast');

export const uploadedList: Content = {
  ...json(listOf({ anyOf: [text, listedFeed] })),
  ...media('application/xml', xmlList('podcasts', listedFeed)),
  ...plainLists,
};

export const actionKind = choice('download', 'delete', 'play', 'new', 'flattr');

const actionFields = (seconds: Schema): Record<string, Schema> => ({
  'guid?': text,
  'device?': device,
  'started?': seconds,
  'position?': seconds,
  'total?': seconds,
});

export const action = component('Action', {
  podcast: url,
  episode: url,
  action: actionKind,
  timestamp: time,
  ...actionFields(about('Seconds, on a play only.', between(0))),
});

const newAction = component('NewAction', {
  podcast: text,
  episode: text,
  action: about('One of download, delete, play, new and flattr, in any letter case.', text),
  'timestamp?': about('ISO 8601 (UTC without a zone) or Unix seconds. By default, now.', {
    type: ['string', 'number'],
  }),
  ...actionFields(about('Seconds, on a play only; -1 is unknown.', integer)),
});

export const newActions = json(listOf(newAction));
export const actions = json(component('Actions', { actions: listOf(action), timestamp: cursor }));
export const newChanges = json(component('NewChanges', { 'add?': listOf(text), 'remove?': listOf(text) }));
export const changes = json(component('Changes', { add: listOf(url), remove: listOf(url), timestamp: cursor }));

export const receipt = json(
  component('Receipt', {
    timestamp: cursor,
    update_urls: listOf(about('A URL as sent, and as stored or empty.', { ...listOf(text), minItems: 2, maxItems: 2 })),
    'skipped?': listOf(object({ index: integer, reason: text })),
  }),
);
