import type { Generated } from 'kysely';
import type { Flag } from './accounts.ts';

export type DeviceType = 'desktop' | 'laptop' | 'mobile' | 'server' | 'other';
export type ActionKind = 'download' | 'delete' | 'play' | 'new' | 'flattr';
export type JoinReason = 'spelling' | 'redirect' | 'announced' | 'user';
/** The account's password, one that has since been replaced, or an app password by its id. */
export type SignedInWith = 'password' | 'old password' | `p${number}`;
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
  /** At its last contact: what it got in with, and the newest entry in the account's log of problems. */
  signed_in_with: SignedInWith | null;
  last_problem_id: number | null;
  /** The request that it awaits from an app that is going round the devices which it has linked. */
  tour: 'read' | 'upload' | null;
  tour_at: number | null;
}

/** A feed URL as one account knows it: one spelling of a show. */
export interface FeedTable {
  id: Generated<number>;
  user_id: number;
  url_hash: string;
  url: string;
  /** From a list that the user uploaded, and private to them. */
  title: string | null;
  /** The same for URLs that are mere spellings of each other. */
  twin_key: string;
  /** The spelling that leads its show, which may be itself. Null for a show's only spelling. */
  show_id: number | null;
  /** Why it counts as another's spelling. */
  joined_by: JoinReason | null;
}

/** Two feeds that the user holds to be different shows. The lower id comes first. */
export interface FeedsApartTable {
  feed_id: number;
  other_id: number;
}

/** The net state of one feed on one device's list. A removal keeps its row, so that it can be sent. */
export interface SubscriptionTable {
  device_id: number;
  feed_id: number;
  subscribed: Flag;
  stamp: number;
  changed_at: number;
  writer: string;
  /**
   * Whether the device has yet to read this state, has read it, or has uploaded since. An entry that is `aside` is in
   * no reply: the device has the show under another spelling, but may have this one too.
   */
  delivery: 'waiting' | 'sent' | 'settled' | 'aside';
  /** The device itself uploaded this feed, or is otherwise known to have it. */
  added: Flag;
}

/** One name of an episode: a feed, a media URL and a guid. Of an episode's several names, one leads. */
export interface EpisodeTable {
  id: Generated<number>;
  user_id: number;
  feed_id: number;
  url: string;
  guid: string | null;
  url_key: string;
  /** Tells a show's episodes apart: what the feed says, or else a hash of the guid or the URL. */
  key: string;
  /** The name that leads, which may be itself. Null for an episode's only name. The rest is kept on the lead alone. */
  same_as: number | null;
  /** The last known length. */
  total: number | null;
  winner_id: number | null;
  winner_at: number | null;
  /** The latest `new`, if it is later than the winner. */
  reset_id: number | null;
  reset_at: number | null;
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
  /** The time that the app gave, where `at` is another. */
  sent_at: number | null;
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

/** A winner that a reader may have dropped, as it had not fetched the episode. */
export interface ReminderTable {
  user_id: number;
  reader: string;
  episode_id: number;
  winner_id: number;
  /** Only an action of the reader's from this stamp on shows that it has the episode. */
  proof_from: number;
  /** Wall-clock times: of the first reply that held it, and of its next turn. */
  sent_at: number;
  due_at: number;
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
  feeds_apart: FeedsApartTable;
  subscriptions: SubscriptionTable;
  episodes: EpisodeTable;
  actions: ActionTable;
  resends: ResendTable;
  reminders: ReminderTable;
  bookmarks: BookmarkTable;
  settings: SettingTable;
  problems: ProblemTable;
}
