import type { Generated } from 'kysely';
import type { Flag } from './accounts.ts';

export type DeviceType = 'desktop' | 'laptop' | 'mobile' | 'server' | 'other';
export type ActionKind = 'download' | 'delete' | 'play' | 'new' | 'flattr';
export type Stream = 'subscriptions' | 'updates' | 'actions';

export interface DeviceTable {
  id: Generated<number>;
  user_id: number;
  /** The id that apps use. The empty name holds the main group's own list and is no device. */
  name: string;
  caption: string;
  type: DeviceType;
  /** 0 is the main group; null stands alone. */
  sync_group: number | null;
  /** For an app that names no device, the reader that this one was made for. */
  owner: string | null;
  app: string | null;
  created_at: number;
  last_seen_at: number | null;
}

/** A feed URL as one account knows it. */
export interface FeedTable {
  id: Generated<number>;
  user_id: number;
  url_hash: string;
  url: string;
  /** From a list that the user uploaded, and private to them. */
  title: string | null;
}

/** The net state of one feed on one device's list. A removal keeps its row, so that it can be sent. */
export interface SubscriptionTable {
  device_id: number;
  feed_id: number;
  subscribed: Flag;
  stamp: number;
  changed_at: number;
  writer: string;
  /** Whether the device has yet to read this state, has read it, or has uploaded since. */
  delivery: 'waiting' | 'sent' | 'settled';
  /** The device itself uploaded this feed. */
  added: Flag;
}

export interface EpisodeTable {
  id: Generated<number>;
  user_id: number;
  feed_id: number;
  /** The first media URL seen. */
  url: string;
  several_urls: Flag;
  guid: string | null;
  /** The last known length. */
  total: number | null;
  winner_id: number | null;
  winner_at: number | null;
}

/** Each guid and media URL under which an episode is known: its feed's id, and then a hash. */
export interface EpisodeKeyTable {
  user_id: number;
  hash: string;
  episode_id: number;
}

export interface ActionTable {
  id: Generated<number>;
  user_id: number;
  episode_id: number;
  /** A hash of the action as it was sent. */
  fingerprint: number;
  stamp: number;
  writer: string;
  kind: ActionKind;
  at: number;
  /** Null where it is the episode's own URL. */
  url: string | null;
  /** The device that the action named. */
  device: string | null;
  /** The device that it came from, if known. It may since have been deleted. */
  device_id: number | null;
  started: number | null;
  position: number | null;
  total: number | null;
}

/** A feed whose winners go out again, to one reader or (the empty key) to all. */
export interface ResendTable {
  user_id: number;
  reader: string;
  feed_id: number;
  /** 0 for all the feed's episodes. */
  episode_id: number;
  stamp: number;
}

/** A reader's last read of a stream. */
export interface BookmarkTable {
  user_id: number;
  reader: string;
  stream: Stream;
  since: number;
  /** Where its catch-up began. */
  start: number;
  cursor: number;
}

export interface SettingTable {
  user_id: number;
  scope: 'account' | 'device' | 'podcast' | 'episode';
  /** Tells the scope's objects apart. */
  target: string;
  key: string;
  /** JSON. */
  value: string;
  device_id: number | null;
  feed_id: number | null;
  episode_url: string | null;
}

export interface ProblemTable {
  id: Generated<number>;
  user_id: number;
  device_id: number | null;
  app: string;
  message: string;
  count: number;
  at: number;
}

export interface SyncTables {
  devices: DeviceTable;
  feeds: FeedTable;
  subscriptions: SubscriptionTable;
  episodes: EpisodeTable;
  episode_keys: EpisodeKeyTable;
  actions: ActionTable;
  resends: ResendTable;
  bookmarks: BookmarkTable;
  settings: SettingTable;
  problems: ProblemTable;
}
