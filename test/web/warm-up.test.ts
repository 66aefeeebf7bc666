import { play } from '../support/client.ts';
import { eventually } from '../support/mock-host.ts';
import { useServer, withServer } from '../support/server.ts';
import { signedIn } from '../support/web.ts';

const server = useServer();
const FEED = 'https://a.example/feed';

/** What a server that starts some days later logs of its warm-up. */
function warmUpAfter(days, wait) {
  const options = { env: { ...server.databaseEnv, LOG_LEVEL: 'debug' }, now: () => server.ctx.now() + days * 86_400 };
  return withServer(options, async ({ logs, client }) => {
    const lines = () => logs.filter((line) => line.includes('warmed up')).map((line) => JSON.parse(line));
    await (wait ? eventually(() => lines().length > 0, 20) : client().ok('GET', '/login'));
    return lines();
  });
}

test('a start warms the pages up in the last visitor’s zone, but not where nobody has come for days', async () => {
  const { user, web } = await signedIn(server);
  await server.client(user).upload(play(FEED, `${FEED}/1.mp3`, 600));
  web.cookies.set('earmark_zone', 'Asia%2FTokyo');
  await web.get('/');
  expect(await warmUpAfter(0, true)).toMatchObject([
    { msg: 'The pages are warmed up', userId: user.id, timeZone: 'Asia/Tokyo' },
  ]);
  expect(await warmUpAfter(4, false)).toEqual([]);
});
