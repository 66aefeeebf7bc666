import type { Generated } from 'kysely';

export type LinkKind = 'setup' | 'invitation' | 'reset';

export interface WebSecretTable {
  name: string;
  value: string;
}

export interface BrowserSessionTable {
  id: Generated<number>;
  /** Of the id in the cookie. */
  hash: string;
  user_id: number;
  /** The account's key at sign-in. The session ends when that changes. */
  session_key: string;
  browser: string;
  /** JSON. */
  data: string;
  created_at: number;
  last_used_at: number;
}

/** A link that works once. */
export interface OneTimeLinkTable {
  id: Generated<number>;
  hash: string;
  kind: LinkKind;
  /** Whose password it resets, or who sent the invitation. */
  user_id: number | null;
  note: string;
  expires_at: number;
}

/** An app that waits for its user to approve it in a browser. */
export interface LoginFlowTable {
  poll_hash: string;
  login_hash: string;
  app: string;
  network: string;
  /** Set by the approval. */
  app_password_id: number | null;
  expires_at: number;
}

/** An account's latest import from a page. */
export interface ImportTable {
  user_id: number;
  /** Tells the run that owns the row from an earlier one. */
  token: string;
  /** `waiting`: for its user to accept the preview. */
  state: 'running' | 'waiting' | 'stopping' | 'done' | 'failed';
  /** JSON: sentences on its progress or its outcome. */
  report: string;
  updated_at: number;
}

export type RemovalKind = 'device' | 'list';

/** Something deleted that can still be put back. */
export interface RemovalTable {
  id: Generated<number>;
  user_id: number;
  kind: RemovalKind;
  /** JSON. */
  data: string;
  at: number;
}

/** A request to Apple's directory. The rows are both the cache and the count for its rate limit. */
export interface AppleCallTable {
  /** Random, so that nobody can look up what others have searched for. */
  token: string;
  request_hash: string;
  at: number;
  /** JSON. Null until it is answered, and if it fails. */
  shows: string | null;
}

export interface WebTables {
  removals: RemovalTable;
  apple_calls: AppleCallTable;
  imports: ImportTable;
  web_secrets: WebSecretTable;
  browser_sessions: BrowserSessionTable;
  one_time_links: OneTimeLinkTable;
  login_flows: LoginFlowTable;
}
