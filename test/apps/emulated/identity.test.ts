import { AntennaPod } from './antennapod.ts';
import { Cardo } from './cardo.ts';
import { DAY, HOUR, MINUTE } from './clock.ts';
import { useHousehold } from './household.ts';
import { Kasts } from './kasts.ts';
import { episodeOf, episodesOf, NEWS, TALK, unchangingHosts } from './podcasts.ts';

const { install, sync, clock } = useHousehold();
const episode = episodeOf(NEWS);
const PLAIN_NEWS = NEWS.replace('https:', 'http:');

describe.each(['gpodder', 'nextcloud'] as const)('in %s mode', (mode) => {
  test('a replaced spelling reaches apps that take it for the old one', async () => {
    const phone = await install(AntennaPod, { mode });
    const others = [await install(AntennaPod, { mode }), await install(Kasts, { mode })];
    phone.subscribe(PLAIN_NEWS);
    phone.listen(episodeOf(PLAIN_NEWS), 300);
    await sync(phone, ...others);
    phone.unsubscribe(PLAIN_NEWS);
    phone.subscribe(NEWS);
    await sync(phone, ...others, ...others);
    for (const app of others) expect([[...app.feeds], app.positionOf(episode)]).toEqual([[NEWS], 300]);
  });

  test.each(['https://cafe.example/caf%C3%A9.xml', 'https://Cafe.Example/feed'])(
    'Kasts and a phone remove each other’s %s, which Kasts spells otherwise',
    async (feed) => {
      const [phone, kasts] = [await install(AntennaPod, { mode }), await install(Kasts, { mode })];
      for (const remover of [phone, kasts]) {
        phone.subscribe(feed);
        await sync(phone, kasts, kasts);
        expect([...kasts.feeds]).toEqual([kasts.spell(feed)]);
        remover.unsubscribe([...remover.feeds][0]!);
        await sync(remover, phone, kasts);
        expect([...phone.feeds, ...kasts.feeds]).toEqual([]);
      }
    },
  );

  test('a mistyped URL stops no phone', async () => {
    const [phone, cardo] = [await install(AntennaPod, { mode }), await install(Cardo, { mode })];
    await cardo.sync({ add: ['https://my podcast.example/feed', 'https://pod.example:99999/', TALK], remove: [] });
    await sync(phone);
    expect([...phone.feeds]).toEqual([TALK]);
  });

  test('a stale play under the old address does not rewind one under the new', async () => {
    const moved = 'https://moved.example/feed.xml';
    const hosts = { finalUrl: () => moved, episodesAt: (feed) => [{ ...episode, feed }] };
    const [phone, tablet] = [await install(AntennaPod, { mode, hosts }), await install(AntennaPod, { mode })];
    tablet.subscribe(NEWS);
    await sync(tablet, phone);
    tablet.listen(episode, 100);
    clock.advance(HOUR);
    phone.listen({ ...episode, feed: moved }, 800);
    await sync(phone, tablet, phone, tablet);
    expect([phone.positionOf(episode), tablet.positionOf(episode)]).toEqual([800, 800]);
  });

  test('a phone that fetches an episode a day after its play gets the position', async () => {
    const hosts = { ...unchangingHosts, episodesAt: (feed) => episodesOf(feed).slice(1) };
    const [phone, tablet] = [await install(AntennaPod, { mode, hosts }), await install(AntennaPod, { mode })];
    tablet.subscribe(NEWS);
    tablet.listen(episode, 300);
    await sync(tablet, phone, phone);
    clock.advance(DAY);
    await sync(phone);
    expect(phone.positionOf(episode)).toBe(0);
    hosts.episodesAt = episodesOf;
    phone.refresh();
    for (let day = 0; day < 2; day++) {
      await sync(phone);
      clock.advance(DAY);
    }
    await sync(phone);
    expect(phone.positionOf(episode)).toBe(300);
  });

  test('a phone whose clock is slow carries on from the position that it was sent', async () => {
    const phone = await install(AntennaPod, { mode, now: () => clock.now() - 7 * MINUTE });
    const tablet = await install(AntennaPod, { mode });
    tablet.subscribe(NEWS);
    tablet.listen(episode, 100);
    await sync(tablet, phone);
    phone.listen(episode, 400);
    await sync(phone, tablet, phone);
    expect([phone.positionOf(episode), tablet.positionOf(episode)]).toEqual([400, 400]);
  });

  test('a mark as unplayed undoes a finish, but a first sync’s 0/0/0 does not', async () => {
    const [phone, cardo] = [await install(AntennaPod, { mode }), await install(Cardo, { mode })];
    phone.subscribe(NEWS);
    phone.listen(episode, episode.duration);
    await sync(phone, cardo);
    const hosts = { ...unchangingHosts, episodesAt: () => [{ ...episode, duration: 0 }] };
    const tablet = await install(AntennaPod, { mode, hosts });
    tablet.subscribe(NEWS);
    tablet.progressOf(episode)!.played = true;
    await sync(tablet, cardo);
    expect(cardo.positionOf(episode)).toBe(episode.duration);
    phone.markUnplayed(episode);
    await sync(phone, cardo);
    expect(cardo.positionOf(episode)).toBe(0);
  });

  test('Kasts west of UTC keeps a play that it queued an hour after its last', async () => {
    const [phone, kasts] = [await install(AntennaPod), await install(Kasts, { mode, utcOffset: -5 * HOUR })];
    phone.subscribe(NEWS);
    await sync(phone, kasts);
    phone.listen(episode, 100);
    clock.advance(HOUR);
    kasts.listen(episode, 900);
    await sync(phone, kasts, phone, kasts);
    expect([phone.positionOf(episode), kasts.positionOf(episode)]).toEqual([900, 900]);
  });
});
