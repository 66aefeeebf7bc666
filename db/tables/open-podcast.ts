export type OpenPodcastTables = object;
