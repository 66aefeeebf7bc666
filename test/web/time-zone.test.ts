import { play } from '../support/client.ts';
import { useServer } from '../support/server.ts';
import { signedIn } from '../support/web.ts';

/** Sunday 9 March, 20:30 in Los Angeles, on the day that its clocks went forward. */
const SUNDAY_EVENING = Date.parse('2025-03-10T03:30Z') / 1000;
const server = useServer({ now: () => SUNDAY_EVENING });
const FEED = 'https://a.example/feed';

async function listener() {
  const { user, web } = await signedIn(server);
  const app = server.client(user);
  await app.upload(play(FEED, `${FEED}/1.mp3`, 600, 0, { timestamp: SUNDAY_EVENING - 60 }));
  return { web, app, history: async () => (await web.get('/history')).html };
}

test('Sunday evening in Los Angeles is Sunday, and in that week', async () => {
  const { web, history } = await listener();
  expect(await history()).toContain('Week of 10 Mar: 10 min');
  web.cookies.set('earmark_zone', 'America%2FLos_Angeles');
  const html = await history();
  expect(html).toContain('Week of 3 Mar: 10 min');
  expect(html).toContain('9 Mar, 20:29');
  expect(html).not.toContain('10 Mar');
});

test('a chosen zone counts before the browser’s, until it is cleared', async () => {
  const { web } = await listener();
  web.cookies.set('earmark_zone', 'America%2FLos_Angeles');
  expect((await web.post('/account/time-zone', { zone: 'Asia/Tokyo' })).text).toContain('now 10 Mar, 12:30');
  const refused = await web.post('/account/time-zone', { zone: 'Mars/Olympus' });
  expect([refused.status, refused.text]).toEqual([400, expect.stringMatching(/not a time zone.*now 10 Mar, 12:30/)]);
  expect((await web.post('/account/time-zone', { zone: '' })).text).toContain('now 9 Mar, 20:30');
});

test('a cookie or a setting that names no zone is ignored', async () => {
  const { web, app } = await listener();
  web.cookies.set('earmark_zone', '%E0%3Cb%3E');
  await app.ok('POST', '/api/2/settings/U/account.json', { set: { time_zone: { a: 1 } } });
  expect((await web.get('/account')).text).toContain('now 10 Mar, 03:30');
});
