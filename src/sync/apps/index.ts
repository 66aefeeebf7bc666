import { cleanLine } from '../../formats/text.ts';
import { antennaPod } from './antennapod.ts';
import type { App } from './app.ts';
import { cardo } from './cardo.ts';
import { gPodder } from './gpodder.ts';
import { kasts } from './kasts.ts';
import { musicAssistant } from './music-assistant.ts';

const RECOGNISED = [antennaPod, kasts, musicAssistant, gPodder, cardo];

export function identifyApp(userAgent: string): App {
  const known = RECOGNISED.find((app) => app.userAgent?.test(userAgent));
  return known ?? { name: cleanLine(/^[^/(]*/.exec(userAgent)![0], 40) || 'Unknown app' };
}

/** The traits of the app that a device's row names. */
export const appNamed = (name: string): App => RECOGNISED.find((app) => app.name === name) ?? { name };
