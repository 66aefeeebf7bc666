export type DirectoryTables = object;
