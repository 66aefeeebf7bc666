import { AntennaPod } from './antennapod.ts';
import { HOUR } from './clock.ts';
import { ACTION_UPLOAD, FEED_UPLOAD, useHousehold } from './household.ts';
import { Kasts } from './kasts.ts';
import { episodeOf, NEWS, TALES, TALK } from './podcasts.ts';
import { ConnectionLost, overHttp, type Transport } from './transport.ts';

const { install, sync, clock, before, url } = useHousehold();
const [first, second] = [episodeOf(NEWS, 1), episodeOf(NEWS, 2)];

async function withPhone(options = {}) {
  const phone = await install(AntennaPod);
  const kasts = await install(Kasts, options);
  phone.subscribe(NEWS);
  await sync(phone, kasts);
  return { phone, kasts };
}

describe.each(['gpodder', 'nextcloud'] as const)('Kasts in %s mode', (mode) => {
  test('misses nothing written in the second of its last sync, although it adds one to the cursor', async () => {
    const { phone, kasts } = await withPhone({ mode });
    for (const position of [100, 200, 300]) {
      await kasts.sync();
      phone.listen(first, position);
      await phone.sync();
      await kasts.sync();
      expect(kasts.positionOf(first)).toBe(position);
    }
  });

  test('gets the newer position after a quick sync uploaded a stale one', async () => {
    const { phone, kasts } = await withPhone({ mode });
    kasts.listen(first, 100);
    clock.advance(HOUR);
    phone.listen(first, 900);
    await sync(phone);
    await kasts.quickSync();
    await sync(phone, kasts);
    expect([phone.positionOf(first), kasts.positionOf(first)]).toEqual([900, 900]);
  });

  test('ends without a feed that it removed after a quick sync added it', async () => {
    const { phone, kasts } = await withPhone({ mode });
    kasts.subscribe(TALK);
    kasts.listen(first, 100);
    await kasts.quickSync();
    kasts.unsubscribe(TALK);
    await sync(kasts, phone, kasts);
    expect([[...kasts.feeds], [...phone.feeds]]).toEqual([[NEWS], [NEWS]]);
  });

  test('ends without such a feed even if its first full sync, which leaves the queue alone, comes between', async () => {
    const kasts = await install(Kasts, { mode });
    kasts.subscribe(NEWS);
    kasts.subscribe(TALK);
    kasts.listen(first, 100);
    await kasts.quickSync();
    kasts.unsubscribe(TALK);
    await sync(kasts, kasts, kasts);
    expect([...kasts.feeds]).toEqual([NEWS]);
  });

  test('ends with a feed that it added while a removal of it was on its way', async () => {
    const { phone, kasts } = await withPhone({ mode });
    phone.subscribe(TALK);
    phone.listen(episodeOf(TALK), 300);
    await sync(phone);
    phone.unsubscribe(TALK);
    await sync(phone);
    kasts.subscribe(TALK);
    await sync(kasts, phone, kasts);
    expect([kasts.feeds, phone.feeds]).toEqual([new Set([NEWS, TALK]), new Set([NEWS, TALK])]);
    expect(kasts.positionOf(episodeOf(TALK))).toBe(300);
  });

  test('east of UTC, ends at the newer position that it took for an older one', async () => {
    const { phone, kasts } = await withPhone({ mode, utcOffset: 2 * HOUR });
    kasts.listen(first, 100);
    clock.advance(HOUR);
    phone.listen(first, 900);
    await sync(phone, kasts, kasts);
    expect(kasts.positionOf(first)).toBe(900);
  });

  test('keeps a play although the reply to its request for a next page is lost', async () => {
    let cutOff = false;
    const transport: Transport = async (request) => {
      const reply = await overHttp(request);
      if (cutOff) throw new ConnectionLost();
      cutOff = reply.body.includes(first.url);
      return reply;
    };
    const { phone, kasts } = await withPhone({ mode, transport });
    phone.listen(first, 300);
    await sync(phone);
    await Promise.allSettled([sync(kasts)]);
    expect(cutOff).toBe(true);
    kasts.options.transport = overHttp;
    await sync(kasts);
    expect(kasts.positionOf(first)).toBe(300);
  });

  test('marks an episode unplayed elsewhere with position 0', async () => {
    const { phone, kasts } = await withPhone({ mode });
    phone.listen(first, 300);
    await sync(phone, kasts);
    kasts.listen(first, 0);
    await sync(kasts, phone);
    expect(phone.positionOf(first)).toBe(0);
  });

  test('works when the address was typed with a trailing slash', async () => {
    const { kasts } = await withPhone({ mode, url: `${url()}/` });
    expect([...kasts.feeds]).toEqual([NEWS]);
  });

  test('twice on one account password, misses no play that crossed an upload', async () => {
    const { kasts } = await withPhone({ mode, accountPassword: true });
    const laptop = await install(Kasts, { mode, accountPassword: true });
    await sync(laptop);
    kasts.listen(first, 300);
    laptop.listen(second, 700);
    before(ACTION_UPLOAD, () => sync(laptop));
    await sync(kasts, laptop, kasts);
    expect([laptop.positionOf(first), kasts.positionOf(second)]).toEqual([300, 700]);
  });
});

describe('Kasts linking all devices', () => {
  test('works on an account with one device', async () => {
    const kasts = await install(Kasts);
    kasts.subscribe(NEWS);
    await kasts.linkAllDevices();
    const phone = await install(AntennaPod);
    await sync(kasts, phone);
    expect([...phone.feeds]).toEqual([NEWS]);
  });

  test('does not make the list that it reads its own, so its removal of a twin still counts', async () => {
    const [phone, kasts] = [await install(AntennaPod), await install(Kasts)];
    const twin = NEWS.replace('https:', 'http:');
    phone.subscribe(NEWS);
    await sync(phone);
    kasts.subscribe(twin);
    await kasts.linkAllDevices();
    await sync(kasts, kasts);
    expect([...kasts.feeds]).toEqual([twin]);
    kasts.unsubscribe(twin);
    await sync(kasts, phone);
    expect([[...kasts.feeds], [...phone.feeds]]).toEqual([[], []]);
  });

  test('gives another Kasts no second copy', async () => {
    const [first, second] = [await install(Kasts), await install(Kasts)];
    first.subscribe(NEWS);
    await sync(first);
    second.subscribe(`${NEWS}/`);
    await first.linkAllDevices();
    await second.quickSync();
    await sync(second, first);
    expect([[...first.feeds], [...second.feeds]]).toEqual([[NEWS], [`${NEWS}/`]]);
  });

  test('brings back no removed feed', async () => {
    const { phone, kasts } = await withPhone();
    phone.subscribe(TALK);
    phone.unsubscribe(NEWS);
    await sync(phone);
    await kasts.linkAllDevices();
    await sync(kasts, phone);
    expect([[...kasts.feeds], [...phone.feeds]]).toEqual([[TALK], [TALK]]);
  });

  test('does not use up the catch-up of a device whose list it reads', async () => {
    const { phone, kasts } = await withPhone();
    kasts.subscribe(TALES);
    phone.subscribe(TALK);
    before(FEED_UPLOAD, () => sync(kasts));
    await sync(phone);
    await kasts.linkAllDevices();
    await sync(phone);
    expect(phone.feeds).toEqual(new Set([NEWS, TALK, TALES]));
  });
});
