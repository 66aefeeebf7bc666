import * as z from 'zod';
import { listLimits } from '../../directory/lists.ts';
import { cleanText } from '../../formats/text.ts';
import { formatTime, parseTime } from '../../formats/time.ts';
import { cleanUrl } from '../../formats/url.ts';
import { slugOf } from '../../formats/words.ts';
import { limits } from '../../limits.ts';
import { isDeviceName } from '../../sync/devices/names.ts';
import { deviceTypes } from '../../sync/devices/records.ts';

// The file that docs/moving.md describes. Any change that an older Earmark would refuse needs a new version.

export const FORMAT = 'earmark-account';
/** Version 2 adds `shows`, and device ids in any script. A file that needs neither is written as version 1. */
export const VERSION = 2;

export const fileTime = (seconds: number): string => `${formatTime(seconds)}Z`;
export const optionalTime = (seconds: number | null): string | undefined =>
  seconds === null ? undefined : fileTime(seconds);

const text = (maxLength: number): z.ZodString =>
  z
    .string()
    .max(maxLength)
    .refine((value) => cleanText(value) === value, 'holds a control character');

const time = z.string().transform(parseTime).pipe(z.number('not a time such as 2026-03-01T08:00:00Z'));
const url = z.string().transform(cleanUrl).pipe(z.string().min(1, 'not a usable http or https URL'));
const deviceId = z.string().refine(isDeviceName, 'not a device id');
const title = text(limits.titleLength);
const seconds = z.int32().min(0);

const device = z.strictObject({
  id: deviceId,
  caption: title,
  type: z.enum(deviceTypes),
  group: z.union([z.literal('main'), z.int()], 'neither "main" nor a number').optional(),
  app: title.optional(),
  standsFor: title.optional(),
  createdAt: time,
  lastSeenAt: time.optional(),
});

const listing = z.strictObject({
  device: deviceId.optional(),
  subscribed: z.boolean(),
  changedAt: time,
  uploaded: z.boolean().optional(),
});

const feed = z.strictObject({ url, title: title.optional(), listings: z.array(listing).max(limits.items) });

const show = z.strictObject({
  url,
  spellings: z
    .array(z.strictObject({ url, joinedBy: z.enum(['spelling', 'redirect', 'announced', 'user']) }))
    .max(limits.spellings),
  apartFrom: z.array(url).max(limits.items),
});

const keyAndValue = {
  key: text(limits.settingKeyLength),
  value: z
    .unknown()
    .refine((value) => value !== undefined, 'missing')
    .refine((value) => Buffer.byteLength(JSON.stringify(value ?? null)) <= limits.settingBytes, 'too large'),
};

const setting = z.discriminatedUnion('scope', [
  z.strictObject({ scope: z.literal('account'), ...keyAndValue }),
  z.strictObject({ scope: z.literal('device'), device: deviceId, ...keyAndValue }),
  z.strictObject({ scope: z.literal('podcast'), podcast: url, ...keyAndValue }),
  z.strictObject({ scope: z.literal('episode'), podcast: url, episode: url, ...keyAndValue }),
]);

const list = z.strictObject({
  title: title.refine(slugOf, 'has no letter or digit'),
  createdAt: time,
  feeds: z.array(url).max(listLimits.feeds),
});

const guids = z.strictObject({
  podcast: url,
  guids: z.array(z.strictObject({ guid: z.guid(), from: time.optional(), until: time.optional() })).max(limits.items),
  lastChange: z
    .strictObject({ at: time, deletedAt: time.optional(), movedTo: url.optional(), overruled: z.boolean().optional() })
    .optional(),
});

const action = z
  .strictObject({
    podcast: url,
    episode: url,
    guid: text(limits.urlLength).min(1).optional(),
    action: z.enum(['download', 'delete', 'play', 'new', 'flattr']),
    timestamp: time,
    device: deviceId.optional(),
    via: deviceId.optional(),
    started: seconds.optional(),
    position: seconds.optional(),
    total: seconds.min(1).optional(),
    fingerprint: z.int().min(0).optional(),
  })
  .refine(
    (item) => (item.position === undefined ? (item.started ?? item.total) === undefined : item.action === 'play'),
    'only a play has a position, and "started" and "total" need one',
  );

export const sections = {
  devices: device,
  feeds: feed,
  shows: show,
  settings: setting,
  lists: list,
  guids,
  actions: action,
};

export type Section = keyof typeof sections;
/** An item as it stands in the file. */
export type Written<Name extends Section> = z.input<(typeof sections)[Name]>;
/** An item once it is checked, with its times in Unix seconds. */
export type Checked = { [Name in Section]: z.output<(typeof sections)[Name]> };
