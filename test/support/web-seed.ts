import { feedsRead, publish } from './web-feeds.ts';
import { opmlOf, visitor } from './web.ts';

const FIRST =
  'Slow,Night,Small,Deep,Open,Field,Paper,Second,Northern,Quiet,Common,Long,Early,Wild,Plain,Hidden,Kitchen,Harbour,Winter,Signal'.split(
    ',',
  );
const SECOND = 'Physics,Tales,Radio,History,Notes,Questions,Economics,Music,Journeys,Design'.split(',');
const TOPICS =
  'why-maps-lie,the-last-lighthouse,a-year-of-bread,how-bees-vote,the-price-of-salt,notes-on-silence,after-the-flood,the-night-train,counting-stars,what-rivers-know,the-first-clock,lost-in-the-post,a-bridge-of-reeds,the-colour-blue,who-owns-the-wind,small-change,the-seed-vault,ice-in-July,the-long-way-home'.split(
    ',',
  );

const DEVICES = [
  { device: 'phone', caption: 'Phone', type: 'mobile', agent: 'AntennaPod/3.7.0' },
  { device: 'laptop', caption: 'Laptop', type: 'laptop', agent: 'Kasts/25.04' },
  { device: 'study', caption: 'Study', type: 'desktop', agent: 'mygpoclient/1.9 gPodder/3.11.1' },
];

/**
 * Fills an account with made-up podcasts and plays, through the same routes as a person and their apps.
 * A server that reads feeds needs a mock `host`, which then serves them.
 */
export async function seedAccount(
  server,
  user,
  { feeds = 200, actions = 50_000, days = 730, host = undefined, artwork = false, skew = 2.5, episodes = 0 } = {},
) {
  let state = 7;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const podcasts = Array.from({ length: feeds }, (_, index) => {
    const title = `${FIRST[index % 20]} ${SECOND[(index * 3 + Math.floor(index / 20)) % 10]}`;
    return [title, `${host?.url ?? `https://${title.toLowerCase().replace(' ', '')}.example`}/${index}/feed.xml`];
  });

  const queues = DEVICES.map(() => []);
  for (let count = 0, number = 0; count < actions; number++) {
    const podcast = podcasts[Math.floor(random() ** skew * feeds)][1];
    const episode = podcast.replace('feed.xml', `${TOPICS[number % TOPICS.length]}.mp3?n=${number}`);
    const total = 1200 + Math.floor(random() * 2400);
    const sittings = Math.min(random() < 0.3 ? 1 + Math.floor(random() * 3) : 4, actions - count);
    const start = server.ctx.now() - Math.floor(random() * days * 86_400) - 7200;
    for (let sitting = 0; sitting < sittings; sitting++, count++) {
      const [started, position] = [sitting, sitting + 1].map((part) => Math.floor((total * part) / 4));
      const play = { podcast, episode, action: 'play', timestamp: start + sitting * 1800, started, position, total };
      queues[Math.floor(random() ** 2 * DEVICES.length)].push(play);
    }
  }
  if (host) await publish(host, podcasts, queues.flat(), artwork, { least: episodes, now: server.ctx.now() });

  const web = visitor(server.url);
  await web.signIn(user);
  await web.upload('/subscriptions/import', opmlOf(...podcasts));

  const apps = DEVICES.map(({ device, agent }) => server.client(user, { device, agent, cookies: true }));
  for (const [index, { device, caption, type }] of DEVICES.entries()) {
    await apps[index].ok('POST', `/api/2/devices/U/${device}.json`, { caption, type });
    await apps[index].changes();
  }

  for (const [index, queue] of queues.entries()) {
    while (queue.length > 0) await apps[index].upload(...queue.splice(0, 5_000));
  }
  for (const app of apps) await app.actions(0, '&aggregated=true');
  if (host) await feedsRead(server, artwork);
  return { web, apps, podcasts };
}
