/** A feed that was found beyond this server, and may be subscribed to. */
export interface FoundFeed {
  url: string;
  /** Empty if it is not known. */
  title: string;
  author: string;
  episodes?: number;
  /** Why it may not work. */
  warning?: string;
}
