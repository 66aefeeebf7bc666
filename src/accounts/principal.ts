/** Who signed in, and with which of their passwords. */
export interface Identity {
  userId: number;
  name: string;
  admin: boolean;
  /** Null for the account's own password. */
  appPasswordId: number | null;
  /** Signs the cookies that this password makes. */
  sessionKey: string;
}

interface IdentityRow {
  id: number;
  name: string;
  admin: number;
  session_key: string;
}

export function identityOf(row: IdentityRow, appPasswordId: number | null = null): Identity {
  return { userId: row.id, name: row.name, admin: row.admin === 1, appPasswordId, sessionKey: row.session_key };
}
