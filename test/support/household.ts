import { useServer } from './server.ts';
import { idsIn, signedIn } from './web.ts';

export const AGENTS = {
  antennaPod: 'AntennaPod/3.8.0',
  kasts: 'Kasts/25.12 Syndication',
  gPodder: 'mygpoclient/1.9 (+http://gpodder.org/mygpoclient/) gPodder/3.11.1 (+http://gpodder.org/) Linux',
  cardo: 'tauri-plugin-http/2.5.0',
};

/** A device that keeps its cookie and its cursors. It applies nothing: tests look at what it is sent. */
export async function install(server, user, device, agent = 'Test/1.0') {
  const app = server.client(user, { device, agent, cookies: true });
  const since = { changes: 0, actions: 0 };
  const next = async (stream) => {
    const { timestamp, ...news } = await app[stream](since[stream]);
    since[stream] = timestamp;
    return news;
  };
  Object.assign(app, {
    news: () => next('changes'),
    plays: async () => (await next('actions')).actions.filter(({ action }) => action === 'play'),
    positions: async () => (await app.plays()).map(({ position }) => position),
  });
  await app.ok('POST', `/api/2/devices/U/${device}.json`, {});
  return app;
}

/** A new account for each test, on a server whose clock the test sets. */
export function useHousehold() {
  const home = { now: Date.UTC(2026, 5, 1) / 1000 };
  const server = useServer({ now: () => home.now });
  beforeEach(async () => Object.assign(home, { server }, await signedIn(server)));
  return Object.assign(home, {
    install: (device, agent = undefined) => install(server, home.user, device, agent),
    /** A timestamp, so many seconds from now. */
    at: (seconds) => ({ timestamp: home.now + seconds }),
    pathOfPodcast: async () => `/podcasts/${idsIn(await home.web.get('/subscriptions'), 'podcasts')[0]}`,
  });
}
