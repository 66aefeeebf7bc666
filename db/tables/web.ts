export type WebTables = object;
