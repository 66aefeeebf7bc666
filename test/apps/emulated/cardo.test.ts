import { AntennaPod } from './antennapod.ts';
import { Cardo } from './cardo.ts';
import { HOUR } from './clock.ts';
import { useHousehold } from './household.ts';
import { episodeOf, NEWS } from './podcasts.ts';

const { install, sync, clock } = useHousehold();
const episode = episodeOf(NEWS);

describe.each([
  { mode: 'gpodder', hours: 0 },
  { mode: 'gpodder', hours: -5 },
  { mode: 'gpodder', hours: 2 },
  { mode: 'nextcloud', hours: -5 },
] as const)('Cardo in $mode mode, $hours hours from UTC', ({ mode, hours }) => {
  /** The phone has played to 100, and Cardo has downloaded that play and uploaded it again. */
  async function afterEcho() {
    const phone = await install(AntennaPod);
    const cardo = await install(Cardo, { mode, utcOffset: hours * HOUR });
    phone.subscribe(NEWS);
    await sync(phone, cardo);
    phone.listen(episode, 100);
    await sync(phone, cardo);
    expect(cardo.positionOf(episode)).toBe(100);
    return { phone, cardo };
  }

  test('does not bury a newer, unsent play under its echo', async () => {
    const { phone, cardo } = await afterEcho();
    phone.listen(episode, 900);
    await sync(cardo, phone, cardo, phone);
    expect([phone.positionOf(episode), cardo.positionOf(episode)]).toEqual([900, 900]);
  });

  test('does not bury it hours later either, when the echo is no longer dated ahead', async () => {
    const { phone, cardo } = await afterEcho();
    phone.listen(episode, 900);
    clock.advance(6 * HOUR);
    await sync(cardo, phone, cardo, phone);
    expect([phone.positionOf(episode), cardo.positionOf(episode)]).toEqual([900, 900]);
  });

  test('records its own listening soon after a download', async () => {
    const { phone, cardo } = await afterEcho();
    cardo.listen(episode, 900);
    await sync(cardo, phone);
    expect([phone.positionOf(episode), cardo.positionOf(episode)]).toEqual([900, 900]);
  });

  test('takes a play made elsewhere soon after its own', async () => {
    const { phone, cardo } = await afterEcho();
    clock.advance(6 * HOUR);
    cardo.listen(episode, 500);
    await sync(cardo, phone);
    phone.listen(episode, 900);
    await sync(phone, cardo);
    expect(cardo.positionOf(episode)).toBe(900);
  });
});
