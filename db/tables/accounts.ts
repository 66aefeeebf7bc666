import type { Generated } from 'kysely';

export type Flag = 0 | 1;

export interface UserTable {
  id: Generated<number>;
  name: string;
  /** The name in lower case. */
  name_key: string;
  password_hash: string;
  /** Signs the cookies that the password made; a new key ends them all. */
  session_key: string;
  admin: Flag;
  disabled: Flag;
  created_at: number;
  /** The stamp of the account's last write. */
  clock: number;
  /** The wall-clock time of its last write, disabling or enabling, by which the directory finds what has changed. */
  written_at: Generated<number>;
  /** What its actions up to `history_stamp` count for its quota. Later ones are still to be added. */
  history_size: Generated<number>;
  history_stamp: Generated<number>;
}

export interface AppPasswordTable {
  id: Generated<number>;
  user_id: number;
  name: string;
  hash: string;
  session_key: string;
  created_at: number;
  last_used_at: number | null;
}

/** API cookies that came back at least once. The cookie itself is signed and needs no row. */
export interface ApiSessionTable {
  id: string;
  user_id: number;
  app_password_id: number | null;
  device_id: number | null;
  app: string;
  ended: Flag;
  created_at: number;
  last_used_at: number;
}

export interface LoginFailureTable {
  key: string;
  count: number;
  last_at: number;
}

/** Who an account's user is at an OpenID provider. An account has at most one. */
export interface SignOnIdentityTable {
  issuer: string;
  subject: string;
  user_id: number;
  /** Their name there when it was linked. It is only shown. */
  label: string;
  created_at: number;
}

export interface AccountTables {
  users: UserTable;
  sign_on_identities: SignOnIdentityTable;
  app_passwords: AppPasswordTable;
  api_sessions: ApiSessionTable;
  login_failures: LoginFailureTable;
}
