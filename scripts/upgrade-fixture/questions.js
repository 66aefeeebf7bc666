import { NEXTCLOUD, play } from '../../test/support/client.ts';
import { mediaUrl } from '../../test/support/mock-host.ts';
import { GUIDS } from './listener.js';

const FORMATS = ['json', 'xml', 'opml', 'txt', 'jsonp?jsonp=f'];
const ADDED = 'https://added.example/feed.xml';

/** What an unknown program asks, in order: reads, then writes, then what the writes changed. */
export function questionsFor({ tea, night, paid }, { early, last, updates }) {
  const as = (login) => (request, body, accept) => ({ as: login, request, body, accept });
  const [ann, tablet, anyone] = [as('ann'), as('appPassword'), as(undefined)];
  const episode = `podcast=${tea}&episode=${mediaUrl(1)}`;
  const script = '/api/2/subscriptions/ann/script.json';
  const actions = '/api/2/episodes/ann.json';
  return [
    ann(`GET ${script}?since=${last.subscriptions}`),
    ann(`GET ${script}?since=${early.subscriptions}`),
    ann(`GET ${script}?since=0`),
    ann(`GET ${actions}?since=${last.actions}`),
    ann(`GET ${actions}?since=${early.actions}`),
    ...['since=0', 'aggregated=true', `podcast=${night}`, 'device=phone'].map((query) =>
      ann(`GET ${actions}?${query}`),
    ),
    ann(`GET /api/2/updates/ann/script.json?since=${updates}`),
    ann('GET /api/2/updates/ann/script.json?since=0&include_actions=true'),
    ...FORMATS.map((format) => ann(`GET /subscriptions/ann/car.${format}`)),
    ann('GET /subscriptions/ann.json'),
    ann('GET /subscriptions/ann/none.json'),
    ...['devices', 'sync-devices', 'favorites'].map((name) => ann(`GET /api/2/${name}/ann.json`)),
    ...['account', 'device', 'podcast', 'episode'].map((scope) =>
      ann(`GET /api/2/settings/ann/${scope}.json?device=phone&${episode}`),
    ),
    ann('GET /suggestions/5.json'),
    tablet(`GET ${NEXTCLOUD}/subscriptions?since=0`),
    tablet(`GET ${NEXTCLOUD}/episode_action?since=0`),
    tablet('GET /api/v1/subscriptions'),
    tablet('GET /api/v1/subscriptions?page=2&per_page=2', undefined, 'application/xml'),
    ann('GET /api/v1/subscriptions?since=2025-06-02T09:02:30Z'),
    ...GUIDS.map((guid) => tablet(`GET /api/v1/subscriptions/${guid}`)),
    tablet('GET /api/v1/deletions/1'),
    ...[
      '/clientconfig.json',
      '/api/capabilities',
      '/healthz',
      '/toplist/3.json',
      '/search.json?q=tea',
      '/api/2/tags/5.json',
      '/api/2/tag/food/5.json',
      `/api/2/data/podcast.json?url=${tea}`,
      `/api/2/data/podcast.json?url=${encodeURIComponent(paid)}`,
      `/api/2/data/episode.json?podcast=${tea}&url=${mediaUrl(1)}`,
      '/api/2/lists/ann.json',
      '/api/2/lists/ann/list/for-long-walks.json',
      '/api/v1/podcasts',
      '/api/2/devices/ann.json',
    ].map((path) => anyone(`GET ${path}`)),

    ann('POST /api/2/auth/ann/login.json'),
    ann(`POST ${script}`, { add: [` ${ADDED}`, 'ftp://nowhere.example'], remove: [night] }),
    ann(`POST ${script}`, 'not JSON'),
    ann(`POST ${actions}`, [play(tea, mediaUrl(1), 700, 30, { guid: 'g1' })]),
    ann('PUT /subscriptions/ann/car.txt', `${tea}\n${ADDED}`),
    ann('POST /api/2/devices/ann/car.json', { caption: 'Car', type: 'other' }),
    ann('POST /api/2/sync-devices/ann.json', { synchronize: [['car', 'script']] }),
    ann('POST /api/2/settings/ann/account.json', { set: { added: 1 }, remove: ['theme'] }),
    ann('POST /api/2/lists/ann/create.json?title=Second', [tea]),
    ann('PUT /api/2/lists/ann/list/second.json', [night]),
    ann('DELETE /api/2/lists/ann/list/second.json'),
    ann('POST /api/v1/podcasts', { feed: ADDED, title: 'Added' }),
    tablet(`POST ${NEXTCLOUD}/subscription_change/create`, { add: [`${ADDED}?2`], remove: [] }),
    tablet(`POST ${NEXTCLOUD}/episode_action/create`, [play(tea, mediaUrl(3), 15, 31, { guid: 'g3' })]),
    tablet('POST /api/v1/subscriptions', { subscriptions: [{ feed_url: `${ADDED}?3` }] }),
    tablet(`PATCH /api/v1/subscriptions/${GUIDS[1]}`, { is_subscribed: false }),
    tablet(`DELETE /api/v1/subscriptions/${GUIDS[1]}`),

    ann('GET /subscriptions/ann/script.json'),
    ann(`GET ${actions}?podcast=${tea}&aggregated=true`),
  ];
}
