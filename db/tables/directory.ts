import type { Generated } from 'kysely';
import type { Flag } from './accounts.ts';

/**
 * What the server knows of one feed URL, for all accounts. Having a row says nothing about who may see it.
 * What a password unlocks has a row of its own, whose `url_hash` is a `FeedLoginTable.podcast_hash`.
 */
export interface PodcastTable {
  id: Generated<number>;
  url_hash: string;
  url: string;
  /** The URL looks as if it holds a password. */
  secret_url: Flag;
  /** The feed asks directories not to list it. */
  blocked: Generated<Flag>;
  /** Its rows in `shares`, and those of them that are named. */
  sharers: Generated<number>;
  named_sharers: Generated<number>;

  host: string;
  /** When to fetch it next. During a fetch, when the lease ends. */
  due_at: Generated<number>;
  /** When `due_at` was set: a time in the future shows that the wall clock jumped back. */
  planned_at: Generated<number>;
  lease: string | null;
  /** The last attempt, and the last one that worked. */
  checked_at: number | null;
  fetched_at: number | null;
  /** In a row, and the reason for the last. */
  failures: Generated<number>;
  failure: string | null;
  /** The status, 401 to 403, with which its host has refused access since it was last read. */
  refusal: number | null;
  etag: string | null;
  last_modified: string | null;
  /** Of the document last stored, for a host that sends it again unchanged. */
  body_digest: string | null;
  /** A JSON array of the addresses that it permanently redirects through. */
  redirects: string | null;
  /** `itunes:new-feed-url`. */
  new_url: string | null;
  /** The same, once that address has been read and found to be this show. */
  confirmed_url: string | null;
  /** The highest id among its episodes, once all of a fetch's are stored. */
  last_episode_id: Generated<number>;
  /** Of a paged feed: the requests made for older pages, and the page to go on with if some are left. */
  pages_read: Generated<number>;
  next_page: string | null;

  /** What is stored of it: its details, episodes and notes, and its logos. A read that adds counts before it writes. */
  feed_bytes: Generated<number>;
  cover_bytes: Generated<number>;
  /** The account whose room it last grew in. That account may be gone. */
  charged_to: number | null;
  /** The room that it waits for. Meanwhile its validators may be those of a document that was not stored. */
  lacking_bytes: Generated<number>;

  title: string | null;
  author: string | null;
  description: string | null;
  website: string | null;
  language: string | null;
  guid: string | null;
  artwork_url: string | null;
  spare_artwork_url: string | null;
  /** The random part of its logo's address. */
  logo_key: string | null;
  logo_due_at: number | null;

  /** Text folded for search. */
  title_words: Generated<string>;
  words: Generated<string>;
  /** The catalogue's text that `listed_words` was folded from. */
  listed_as: string | null;
  listed_words: Generated<string>;
}

/** An episode that its feed lists now. Ids grow in the order in which episodes appeared. */
export interface PodcastEpisodeTable {
  id: Generated<number>;
  podcast_id: number;
  /** A hash of its guid, or else of its media URL. */
  key: string;
  /** A hash of all its fields, to tell whether they changed. */
  digest: string;
  url_hash: string;
  url: string;
  /** Its last few other media URLs, a line each. */
  former_urls: string | null;
  /** 0 if unknown, since the two databases sort nulls differently. */
  released: number;
  duration: number | null;
  /** It came late from an older page, and so is no news. */
  backlog: Generated<Flag>;
  media_type: string | null;
  guid: string | null;
  title: string | null;
  /** The title, folded for search. */
  title_words: Generated<string>;
  link: string | null;
  /** The pack with its description, show notes and chapters, if it has any. */
  pack_id: number | null;
}

export interface NotePackTable {
  id: Generated<number>;
  podcast_id: number;
  /** JSON under Zstandard: the texts of a few episodes, by their keys. */
  packed: Buffer;
}

/** A host that has asked to be left alone. */
export interface HostWaitTable {
  host: string;
  asked_at: number;
  until_at: number;
}

/** The name and password that one account has given for one of its feeds. */
export interface FeedLoginTable {
  feed_id: number;
  /** The feed's `url_hash` followed by a random part, so that no URL leads to that podcast. */
  podcast_hash: string;
  name: string;
  password: string;
}

export interface PodcastTagTable {
  podcast_id: number;
  tag: string;
  title: string;
}

export interface LogoTable {
  podcast_id: number;
  size: number;
  media_type: string;
  image: Buffer;
}

/** A run of a podcast's episodes that became news to a device, which gives them a stamp of its account. */
export interface AnnouncementTable {
  device_id: number;
  podcast_id: number;
  stamp: number;
  /** That of the request that it was made for. */
  since: number;
  after_id: number;
  last_id: number;
}

/** An account that shares, with its clock when `shares` was last derived. It outlives the account until then. */
export interface SharerTable {
  user_id: number;
  clock: number;
}

/** Derived from an account's subscriptions and settings. */
export interface ShareTable {
  user_id: number;
  podcast_id: number;
  /** Shared by its own setting rather than the account's. */
  named: Flag;
}

/** The toplist of a past day, counted from 1970. */
export interface RankingTable {
  day: number;
  podcast_id: number;
  position: number;
  subscribers: number;
}

/** A podcast that an admin lists in the public directory. */
export interface CatalogueTable {
  id: Generated<number>;
  url_hash: string;
  url: string;
  title: string | null;
  description: string | null;
  link: string | null;
  inserted_at: number;
}

export interface PodcastListTable {
  id: Generated<number>;
  user_id: number;
  /** The title's slug. */
  name: string;
  title: string;
  created_at: number;
}

export interface PodcastListEntryTable {
  list_id: number;
  position: number;
  url_hash: string;
  url: string;
}

export interface DirectoryTables {
  podcasts: PodcastTable;
  podcast_episodes: PodcastEpisodeTable;
  note_packs: NotePackTable;
  podcast_tags: PodcastTagTable;
  logos: LogoTable;
  host_waits: HostWaitTable;
  feed_logins: FeedLoginTable;
  announcements: AnnouncementTable;
  sharers: SharerTable;
  shares: ShareTable;
  rankings: RankingTable;
  catalogue: CatalogueTable;
  podcast_lists: PodcastListTable;
  podcast_list_entries: PodcastListEntryTable;
}
