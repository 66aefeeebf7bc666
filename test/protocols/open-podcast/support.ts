import { useServer } from '../../support/server.ts';

export const SUBSCRIPTIONS = '/api/v1/subscriptions';
export const [F, G, H] = ['f', 'g', 'h'].map((name) => `https://feeds.example/${name}.xml`);
export const [A, B, C] = ['a', 'b', 'c'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-000000000000`);

export const iso = (seconds) => new Date(seconds * 1000).toISOString();

/** A client of the Open Podcast API. */
export function openPodcastClient(server, user, agent = 'Open/1.0') {
  const app = server.client(user, { agent });
  return {
    ...app,
    add: async (feed_url, guid = undefined) =>
      (await app.ok('POST', SUBSCRIPTIONS, { subscriptions: [{ feed_url, guid }] })).success[0],
    all: async (since = undefined) =>
      (await app.ok('GET', `${SUBSCRIPTIONS}?since=${since ? iso(since) : ''}`)).subscriptions,
    one: (guid) => app.ok('GET', `${SUBSCRIPTIONS}/${guid}`),
    patch: (guid, change) => app.ok('PATCH', `${SUBSCRIPTIONS}/${guid}`, change),
    remove: (guid) => app.request('DELETE', `${SUBSCRIPTIONS}/${guid}`),
  };
}

/** A server with a clock that tests move, and for each test an account with an Open Podcast `app` and a gpodder `phone`. */
export function useAccount() {
  const account = { now: 1_800_000_000 };
  account.server = useServer({ now: () => account.now });
  beforeEach(async () => {
    account.user = await account.server.addUser();
    account.app = openPodcastClient(account.server, account.user);
    account.phone = account.server.client(account.user);
    account.now += 1000;
  });
  return account;
}
