import { AntennaPod } from './antennapod.ts';
import { Cardo } from './cardo.ts';
import { DAY, HOUR } from './clock.ts';
import { ACTION_DOWNLOAD, ACTION_UPLOAD, FEED_DOWNLOAD, FEED_UPLOAD, useHousehold } from './household.ts';
import { Kasts } from './kasts.ts';
import { episodeOf, NEWS, TALES, TALK } from './podcasts.ts';

const { install, sync, clock, before, syncLosingReply } = useHousehold();
const [first, second] = [episodeOf(NEWS, 1), episodeOf(NEWS, 2)];

const cases = [AntennaPod, Kasts, Cardo].flatMap((Kind) =>
  (['gpodder', 'nextcloud'] as const).flatMap((mode) =>
    [false, true].map((accountPassword) => ({
      title: `${Kind.name} in ${mode} mode with ${accountPassword ? 'the account' : 'an app'} password`,
      Kind: Kind as typeof AntennaPod | typeof Kasts | typeof Cardo,
      options: { mode, accountPassword },
    })),
  ),
);

describe.each(cases)('$title', ({ Kind, options }) => {
  async function withOtherPhone(more = {}) {
    const other = await install(AntennaPod);
    const app = await install<AntennaPod | Kasts | Cardo>(Kind, { ...options, ...more });
    other.subscribe(NEWS);
    await sync(other, app, app);
    return { app, other };
  }

  test('exchanges feeds, removals and positions with another app', async () => {
    const { app, other } = await withOtherPhone();
    await app.subscribe(TALK);
    clock.advance(1);
    app.listen(first, 300);
    other.listen(second, 700);
    await sync(app, other, app);
    expect([...other.feeds]).toEqual([NEWS, TALK]);
    expect([other.positionOf(first), app.positionOf(second)]).toEqual([300, 700]);

    other.unsubscribe(TALK);
    await app.unsubscribe(NEWS);
    await sync(app, other, app);
    expect([...app.feeds, ...other.feeds]).toEqual([]);
  });

  test('gets a play from last week that was uploaded today', async () => {
    const { app, other } = await withOtherPhone();
    other.listen(first, 300);
    clock.advance(7 * DAY);
    await sync(app, other, app);
    expect(app.positionOf(first)).toBe(300);
  });

  test('gets a feed that was added between its download and its upload', async () => {
    const { app, other } = await withOtherPhone();
    other.subscribe(TALES);
    before(FEED_UPLOAD, () => sync(other));
    await app.subscribe(TALK);
    await sync(app, app);
    expect(app.feeds).toEqual(new Set([NEWS, TALK, TALES]));
  });

  test('gets a play that arrived between its download and its upload, even if a reply is lost', async () => {
    const { app, other } = await withOtherPhone();
    app.listen(first, 300);
    other.listen(second, 700);
    before(ACTION_UPLOAD, () => sync(other));
    await sync(app);
    await syncLosingReply(app, ACTION_DOWNLOAD);
    await sync(app);
    expect(app.positionOf(second)).toBe(700);
  });

  test('gets the positions of a feed that was added and played between its two downloads', async () => {
    const { app, other } = await withOtherPhone();
    other.subscribe(TALK);
    other.listen(episodeOf(TALK), 300);
    before(ACTION_DOWNLOAD, () => sync(other));
    await sync(app, app);
    expect(app.positionOf(episodeOf(TALK))).toBe(300);
  });

  test('gets a removal whose first reply was lost', async () => {
    const { app, other } = await withOtherPhone();
    other.unsubscribe(NEWS);
    await sync(other);
    await syncLosingReply(app, FEED_DOWNLOAD);
    await sync(app);
    expect([...app.feeds]).toEqual([]);
  });

  test('misses nothing when its clock is an hour fast', async () => {
    const { app, other } = await withOtherPhone({ now: () => clock.now() + HOUR });
    await app.subscribe(TALK);
    app.listen(first, 300);
    other.subscribe(TALES);
    other.listen(second, 700);
    await sync(app, other, app);
    expect(app.feeds).toEqual(new Set([NEWS, TALK, TALES]));
    expect(app.positionOf(second)).toBe(700);
  });

  test('is not rewound by a stale play that arrives late', async () => {
    const { app, other } = await withOtherPhone();
    other.listen(first, 100);
    clock.advance(HOUR);
    app.listen(first, 900);
    await sync(app, app, other, app);
    expect([app.positionOf(first), other.positionOf(first)]).toEqual([900, 900]);
  });

  test('gets the position of an episode that was deleted after playing', async () => {
    const { app, other } = await withOtherPhone();
    other.listen(first, first.duration);
    clock.advance(5);
    other.deleteDownload(first);
    const newcomer = await install<AntennaPod | Kasts | Cardo>(Kind, { mode: options.mode });
    await sync(other, app, newcomer);
    expect([app.positionOf(first), newcomer.positionOf(first)]).toEqual([first.duration, first.duration]);
  });

  test('gets its positions back on subscribing again', async () => {
    const { app, other } = await withOtherPhone();
    app.listen(first, 300);
    await sync(app, other);
    await app.unsubscribe(NEWS);
    await sync(app, other);
    await app.subscribe(NEWS);
    // Kasts first applies the echo of its removal, and needs a second sync to hear of its own addition.
    await sync(app, other, app);
    expect([app.positionOf(first), other.positionOf(first)]).toEqual([300, 300]);
  });
});
