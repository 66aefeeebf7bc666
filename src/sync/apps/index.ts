import { cleanLine } from '../../formats/text.ts';
import { antennaPod } from './antennapod.ts';
import type { App } from './app.ts';
import { cardo } from './cardo.ts';
import { cliamp } from './cliamp.ts';
import { focusPodcast } from './focus-podcast.ts';
import { gnomePodcasts } from './gnome-podcasts.ts';
import { gPodder } from './gpodder.ts';
import { hullcaster } from './hullcaster.ts';
import { kasts } from './kasts.ts';
import { libmygpoQt } from './libmygpo-qt.ts';
import { musicAssistant } from './music-assistant.ts';
import { podium } from './podium.ts';
import { yourPods } from './yourpods.ts';

const RECOGNISED = [
  antennaPod,
  kasts,
  musicAssistant,
  gPodder,
  cardo,
  gnomePodcasts,
  focusPodcast,
  podium,
  yourPods,
  cliamp,
  hullcaster,
];
const LIBRARIES = [libmygpoQt];

/** The one app that puts its device in the path of an upload of actions. */
export const uploadsUnderDevice: App = hullcaster;

export function identifyApp(userAgent: string): App {
  const known = RECOGNISED.find((app) => app.userAgent?.test(userAgent));
  if (known) return known;
  const library = LIBRARIES.find((one) => one.userAgent.test(userAgent));
  return { ...library?.dialect, name: cleanLine(/^[^/(]*/.exec(userAgent)![0], 40) || 'Unknown app' };
}

/** The traits of the app that a device's row names. */
export const appNamed = (name: string): App => RECOGNISED.find((app) => app.name === name) ?? { name };
