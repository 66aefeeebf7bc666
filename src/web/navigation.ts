import type { Identity } from '../accounts/principal.ts';
import { type Config, isEnabled } from '../config.ts';
import type { FeatureName } from '../features.ts';

export interface NavigationEntry {
  path: string;
  label: string;
  /** A symbol of views/parts/icons.eta. */
  icon: string;
  /** On a phone, `main` is the bar at the bottom, which has room for six, and `more` the icons at the top. */
  group: 'main' | 'more';
  adminOnly?: boolean;
  /** It is there while one of these is on. */
  features?: FeatureName[];
}

const ENTRIES: NavigationEntry[] = [
  { path: '/', label: 'Home', icon: 'home', group: 'main' },
  { path: '/subscriptions', label: 'Subscriptions', icon: 'grid', group: 'main' },
  { path: '/discover', label: 'Discover', icon: 'compass', group: 'main', features: ['directory', 'suggestions'] },
  { path: '/lists', label: 'Lists', icon: 'list', group: 'main', features: ['lists'] },
  { path: '/history', label: 'History', icon: 'clock', group: 'main' },
  { path: '/devices', label: 'Devices', icon: 'mobile', group: 'main' },
  { path: '/connect', label: 'Connect an app', icon: 'link', group: 'more' },
  { path: '/account', label: 'Account', icon: 'user', group: 'more' },
  { path: '/admin', label: 'Admin', icon: 'shield', group: 'more', adminOnly: true },
];

export const navigationFor = (config: Config, user: Identity): NavigationEntry[] =>
  ENTRIES.filter(
    ({ adminOnly, features }) =>
      (!adminOnly || user.admin) && (features?.some((name) => isEnabled(config, name)) ?? true),
  );
