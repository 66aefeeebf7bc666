import { AntennaPod } from './antennapod.ts';
import { HOUR } from './clock.ts';
import { useHousehold } from './household.ts';
import { MusicAssistant } from './music-assistant.ts';
import { episodeOf, NEWS, TALK } from './podcasts.ts';

const { install, sync, clock } = useHousehold();
const episode = episodeOf(NEWS);

describe.each(['gpodder', 'nextcloud'] as const)('Music Assistant in %s mode', (mode) => {
  async function withPhone() {
    const phone = await install(AntennaPod);
    const speaker = await install(MusicAssistant, { mode });
    phone.subscribe(NEWS);
    phone.subscribe(TALK);
    phone.listen(episode, 300);
    await sync(phone, speaker);
    return { phone, speaker };
  }

  test('gets the feeds and plays of other devices without registering its own', async () => {
    const { speaker } = await withPhone();
    expect(speaker.feeds).toEqual(new Set([NEWS, TALK]));
    expect(speaker.positionOf(episode)).toBe(300);
  });

  test('hands its progress to other apps', async () => {
    const { phone, speaker } = await withPhone();
    await speaker.listen(episode, 900);
    await sync(phone);
    expect(phone.positionOf(episode)).toBe(900);
  });

  test('drops a removed feed although it always asks since 0', async () => {
    const { phone, speaker } = await withPhone();
    phone.unsubscribe(TALK);
    await sync(phone, speaker);
    expect([...speaker.feeds]).toEqual([NEWS]);
  });

  test('can still play an episode whose download was deleted elsewhere', async () => {
    const { phone, speaker } = await withPhone();
    phone.deleteDownload(episode);
    await sync(phone, speaker);
    expect([...speaker.unavailable]).toEqual([]);
    expect(await speaker.resumePosition(episode)).toBe(300);
  });

  test('resumes where another app stopped since its last sync', async () => {
    const { phone, speaker } = await withPhone();
    phone.listen(episode, 900);
    await sync(phone);
    expect(await speaker.resumePosition(episode)).toBe(900);
  });

  test('does not resume from a stale play that arrived late', async () => {
    const { phone, speaker } = await withPhone();
    phone.listen(episode, 400);
    clock.advance(HOUR);
    await speaker.listen(episode, 900);
    await sync(speaker, phone);
    expect(await speaker.resumePosition(episode)).toBe(900);
  });

  test('does not hide an episode from AntennaPod by sending its media URL as the guid', async () => {
    const { phone, speaker } = await withPhone();
    await speaker.listen({ ...episode, guid: episode.url }, 900);
    await sync(phone);
    expect(phone.positionOf(episode)).toBe(900);
  });
});
