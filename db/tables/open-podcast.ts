import type { Generated } from 'kysely';

/** A guid under which an account knows a feed, or once did. */
export interface FeedGuidTable {
  id: Generated<number>;
  user_id: number;
  guid: string;
  feed_id: number;
  /** When it took another's place; null for a subscription's first. */
  from_at: number | null;
  /** When another took its place; null for the feed's current one. */
  until_at: number | null;
  stamp: number;
}

/** What the Open Podcast API last did to a feed, which the main list's entry cannot hold. */
export interface FeedMarkTable {
  feed_id: number;
  /** The feed that its subscription went to. */
  moved_to: number | null;
  changed_at: number;
  deleted_at: number | null;
  stamp: number;
  writer: string;
  /** The stamp of the last change by anyone but `writer`. */
  others_stamp: number;
}

/** A reader's last read by date. `since` is a time; `start` and `cursor` are stamps. */
export interface DatedBookmarkTable {
  user_id: number;
  reader: string;
  since: number;
  start: number;
  cursor: number;
}

export interface DeletionTable {
  id: Generated<number>;
  user_id: number;
  at: number;
}

export interface OpenPodcastTables {
  feed_guids: FeedGuidTable;
  feed_marks: FeedMarkTable;
  dated_bookmarks: DatedBookmarkTable;
  deletions: DeletionTable;
}
