import { play } from '../support/client.ts';
import { AGENTS, useHousehold } from '../support/household.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const home = useHousehold();
let a, b;
beforeEach(async () => {
  [a, b] = [await home.install('a', AGENTS.antennaPod), await home.install('b', AGENTS.antennaPod)];
  await a.change([F]);
});

const at = (seconds, position, rest = {}) => play(F, E, position, 0, { ...home.at(seconds), ...rest });
const unplayed = (seconds) => ({ podcast: F, episode: E, action: 'new', ...home.at(seconds) });
const winner = async () => (await (await home.install('new', AGENTS.antennaPod)).positions())[0];
const page = async () => (await home.web.get(await home.pathOfPodcast())).html.match(/class="episode (\w+)/)[1];

describe('a clock that is ahead', () => {
  test.each([
    [240, 400],
    [400, 500],
  ])('keeps the order of plays dated +%i and +%i, in whatever order they come', async (first, second) => {
    const plays = (episode) => [at(first, 100, { episode }), at(second, 700, { episode })];
    await a.upload(...plays(`${E}?1`), ...plays(`${E}?2`).reverse());
    for (const one of [...plays(`${E}?3`), ...plays(`${E}?4`).reverse()]) await a.upload(one);
    expect(await b.positions()).toEqual([700, 700, 700, 700]);
  });

  test.each([
    ['loses to a play that is made after its own arrived', 40, 600],
    ['still beats a play that was made before', -40, 300],
  ])('by two minutes %s', async (_name, made, position) => {
    await a.upload(at(120, 300));
    const other = at(made, 600);
    home.now += 50;
    await b.upload(other);
    expect(await winner()).toBe(position);
  });

  test('is corrected when it repeats a play that another has overtaken', async () => {
    const repeated = at(420, 100);
    await a.upload(repeated);
    home.now += 410;
    await b.upload(at(-2, 500));
    home.now += 60;
    await a.plays();
    await a.upload(repeated);
    expect(await a.positions()).toEqual([500]);
  });

  test('loses nothing when it is set right', async () => {
    await a.upload(at(86_400, 100));
    home.now += 600;
    await a.upload(at(2, 200));
    expect(await winner()).toBe(200);
  });

  test('loses nothing when it is set back, if the next play goes on from the last', async () => {
    await a.upload(at(200, 100));
    await a.upload(at(-200, 700, { started: 100 }));
    expect(await winner()).toBe(700);
  });

  test('wins over a less fast one that it goes on from', async () => {
    await a.upload(at(120, 100));
    await b.plays();
    await b.upload(at(10_000, 120, { started: 100 }));
    expect(await winner()).toBe(120);
  });

  test('has a second finish stored', async () => {
    await a.upload(at(-900, 900), at(-600, 100));
    await a.upload(at(420, 900));
    expect(await winner()).toBe(900);
  });

  test('does not date an upload anew when it is repeated', async () => {
    const first = at(420, 100);
    await a.upload(first);
    home.now += 30;
    await b.upload(at(0, 400));
    home.now += 30;
    await a.upload(first);
    expect(await winner()).toBe(400);
  });
});

describe('a clock that is behind', () => {
  beforeEach(() => a.upload(at(0, 100)));

  test('wins where it goes on from the winner that it was sent, and so do its next plays', async () => {
    await b.plays();
    await b.upload(at(-420, 400, { started: 100 }));
    expect(await winner()).toBe(400);
    await b.upload(at(-400, 420, { started: 390 }));
    expect(await a.positions()).toEqual([420]);
  });

  test.each([
    ['wins wherever it starts, in a later sync than the one that brought the winner', 2, 40],
    ['loses with what it may have queued before that sync', 1, 100],
  ])('%s', async (_name, syncs, position) => {
    for (let sync = 0; sync < syncs; sync++) await b.plays();
    await b.upload(at(-420, 40, { started: 20 }));
    expect(await winner()).toBe(position);
  });

  test.each([
    ['it was not sent the winner', false, -420, 100],
    ['it began elsewhere', true, -420, 99],
    ['it is over an hour behind', true, -3601, 100],
  ])('loses if %s', async (_name, reads, seconds, started) => {
    if (reads) await b.plays();
    await b.upload(at(seconds, 400, { started }));
    expect(await winner()).toBe(100);
  });
});

describe('a finish', () => {
  beforeEach(async () => {
    await a.upload(at(-100, 900));
    await b.plays();
  });

  test('outlives a play of 0/0/0', async () => {
    await a.upload(at(0, 0, { total: 0 }));
    expect([await b.positions(), await page()]).toEqual([[], 'played']);
  });

  test('is undone by a later `new`, until the next finish', async () => {
    await a.upload(unplayed(-50));
    expect([await b.positions(), await page()]).toEqual([[0], 'unplayed']);
    await b.upload(at(-10, 900));
    expect([await winner(), await page()]).toEqual([900, 'played']);
  });

  test('is undone for the app that made it, too', async () => {
    await a.plays();
    await b.upload(unplayed(-50));
    expect([await a.positions(), await b.positions()]).toEqual([[0], []]);
  });

  test('that a forced sync repeats does not end a second listen', async () => {
    await b.upload(at(-50, 100));
    await a.actions(0);
    await a.upload(at(0, 900, { started: 900 }));
    expect(await winner()).toBe(100);
  });

  test('is undone by a slow clock’s `new`, in a later sync than the one that brought it', async () => {
    await b.plays();
    await b.upload(unplayed(-520));
    expect([await b.positions(), await page()]).toEqual([[], 'unplayed']);
  });

  test('outlives an earlier `new`', async () => {
    await b.upload(unplayed(-200));
    expect(await page()).toBe('played');
  });

  test('that arrives after a later `new` is undone all the same', async () => {
    await a.upload(unplayed(-50));
    await b.upload(at(-70, 899));
    expect(await page()).toBe('unplayed');
  });
});

test('a `new` leaves a part-played position alone, whichever arrives first', async () => {
  await a.upload(at(-100, 900), unplayed(-50));
  await b.upload(at(-70, 500));
  expect([await winner(), await page()]).toEqual([500, 'started']);
});
