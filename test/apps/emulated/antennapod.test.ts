import { AntennaPod } from './antennapod.ts';
import { Cardo } from './cardo.ts';
import { HOUR } from './clock.ts';
import { ACTION_UPLOAD, FEED_UPLOAD, useHousehold } from './household.ts';
import { Kasts } from './kasts.ts';
import { MusicAssistant } from './music-assistant.ts';
import { episodeOf, episodesOf, NEWS, TALK } from './podcasts.ts';

const { install, sync, clock, before, syncLosingReply } = useHousehold();
const [first, second] = [episodeOf(NEWS, 1), episodeOf(NEWS, 2)];

describe.each(['gpodder', 'nextcloud'] as const)('AntennaPod in %s mode', (mode) => {
  async function twoInstalls() {
    const phone = await install(AntennaPod, { mode });
    const tablet = await install(AntennaPod, { mode });
    phone.subscribe(NEWS);
    await sync(phone, tablet);
    return { phone, tablet };
  }

  test('wipes no position with a play of -1/-1/-1', async () => {
    const { phone, tablet } = await twoInstalls();
    const others = [tablet, await install(Kasts, { mode }), await install(Cardo), await install(MusicAssistant)];
    phone.listen(first, 300);
    await sync(phone, ...others);
    phone.listen({ ...first, duration: 0 }, 5);
    phone.listen({ ...second, duration: 0 }, 5);
    await sync(phone, ...others);
    expect(others.map((app) => app.positionOf(first))).toEqual([300, 300, 300, 300]);
    expect(others.map((app) => app.positionOf(second) || 0)).toEqual([0, 0, 0, 0]);
  });

  test('gets a position that it overlooked because it had deleted the download since', async () => {
    const { phone, tablet } = await twoInstalls();
    phone.listen(first, 300);
    await sync(phone);
    clock.advance(HOUR);
    tablet.deleteDownload(first);
    await sync(tablet, tablet);
    expect(tablet.positionOf(first)).toBe(300);
  });

  test('is not stuck behind a play from a local folder', async () => {
    const { phone, tablet } = await twoInstalls();
    const local = { ...first, feed: 'antennapod_local:content://x', url: 'content://x/1.mp3', guid: 'local' };
    phone.listen(local, 50);
    await sync(phone);
    phone.listen(first, 300);
    phone.listen(local, 60);
    phone.listen(second, 700);
    await sync(phone, tablet);
    expect([tablet.positionOf(first), tablet.positionOf(second)]).toEqual([300, 700]);
  });

  test('uploads a queue of several batches, and again after a lost reply', async () => {
    const { phone, tablet } = await twoInstalls();
    episodesOf(NEWS).forEach((episode, index) => phone.listen(episode, 100 + index));
    await syncLosingReply(phone, ACTION_UPLOAD);
    await sync(phone, tablet);
    const positions = episodesOf(NEWS).map((episode) => tablet.positionOf(episode));
    expect(positions).toEqual(Array.from({ length: 40 }, (_, index) => 100 + index));
  });

  test('keeps a feed that the account dropped before its first sync', async () => {
    const { phone } = await twoInstalls();
    phone.unsubscribe(NEWS);
    await sync(phone);
    const newcomer = await install(AntennaPod, { mode });
    newcomer.subscribe(NEWS);
    newcomer.listen(first, first.duration);
    newcomer.forgetQueues();
    await sync(newcomer, phone);
    expect([[...newcomer.feeds], [...phone.feeds]]).toEqual([[NEWS], [NEWS]]);
    expect(phone.positionOf(first)).toBe(first.duration);
  });

  test('agrees with the others after its first upload lost its reply and the feed was dropped', async () => {
    const { phone } = await twoInstalls();
    const newcomer = await install(AntennaPod, { mode });
    newcomer.subscribe(TALK);
    newcomer.forgetQueues();
    await syncLosingReply(newcomer, FEED_UPLOAD);
    await sync(phone);
    phone.unsubscribe(TALK);
    await sync(phone, newcomer, phone, newcomer);
    expect(newcomer.feeds).toEqual(phone.feeds);
  });

  test.each([1, 3])('gets a position from %i syncs ago back after removing and adding its feed', async (syncs) => {
    const { phone } = await twoInstalls();
    phone.listen(first, 300);
    await sync(...Array(syncs).fill(phone));
    phone.unsubscribe(NEWS);
    phone.subscribe(NEWS);
    await sync(phone, phone);
    expect(phone.positionOf(first)).toBe(300);
  });

  test('matches a play that another app sent without a guid', async () => {
    const { phone } = await twoInstalls();
    const cardo = await install(Cardo);
    phone.listen(first, 100);
    await sync(phone, cardo);
    cardo.listen(first, 300);
    cardo.listen(second, 700);
    await sync(cardo, phone);
    expect([phone.positionOf(first), phone.positionOf(second)]).toEqual([300, 700]);
  });

  test('follows an episode whose media URL changed', async () => {
    const { phone, tablet } = await twoInstalls();
    tablet.listen({ ...first, url: `${first.url}?v=1` }, 100);
    clock.advance(HOUR);
    phone.listen({ ...first, url: `${first.url}?v=2` }, 900);
    await sync(phone, phone, tablet, phone);
    expect(phone.positionOf(first)).toBe(900);
  });
});

test('two AntennaPods in gpodder mode that share the account password each get their catch-up', async () => {
  const phone = await install(AntennaPod, { accountPassword: true });
  const tablet = await install(AntennaPod, { accountPassword: true });
  phone.subscribe(NEWS);
  await sync(phone, tablet);
  phone.listen(first, 300);
  tablet.listen(second, 700);
  before(ACTION_UPLOAD, () => sync(tablet));
  await sync(phone, tablet);
  phone.restart();
  await sync(phone);
  expect([tablet.positionOf(first), phone.positionOf(second)]).toEqual([300, 700]);
});
