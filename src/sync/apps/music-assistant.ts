import type { App } from './app.ts';

export const musicAssistant: App = {
  name: 'Music Assistant',
  userAgent: /^Music Assistant/i,
  appliesPlays: true,
  // It takes a play without numbers for a finished one.
  needsWholePlays: true,
  hidesDeleted: true,
  // client.py sends `device` with every download, and with no upload.
  filtersByOwnDevice: true,
};
