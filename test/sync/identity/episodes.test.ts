import * as fc from 'fast-check';
import { play } from '../../support/client.ts';
import { AGENTS, install, useHousehold } from '../../support/household.ts';

const [F, F2] = ['https://old.example/f.xml', 'https://new.example/f.xml'];
const E = 'https://media.example/e.mp3';
const home = useHousehold();

test('the same guid and file in two shows is one position, under the show that a device has', async () => {
  const [a, b, desk] = [await home.install('a'), await home.install('b'), await home.install('desk', AGENTS.gPodder)];
  await a.change([F]);
  await a.upload(play(F2, E, 800, 9, { guid: 'g' }));
  await desk.plays();
  await b.upload(play(F, E, 100, 1, { guid: 'g' }));
  expect(await desk.plays()).toEqual([play(F, E, 800, 9, { guid: 'g' })]);
  expect((await home.web.get(await home.pathOfPodcast())).text).toContain('13:20');
});

test('a guid alone is not', async () => {
  const a = await home.install('a');
  await a.upload(play(F, E, 800, 9, { guid: 'g' }), play(F2, `${E}?2`, 100, 1, { guid: 'g' }));
  expect(await (await home.install('b', AGENTS.antennaPod)).positions()).toEqual([100, 800]);
});

test('an app that matches by URL gets the URL that it last used', async () => {
  const [a, desk] = [await home.install('a'), await home.install('desk', AGENTS.gPodder)];
  await desk.upload(play(F, `${E}?v=1`, 100, 1));
  await a.upload(play(F, `${E}?v=1`, 200, 2, { guid: 'g' }), play(F, `${E}?v=2`, 300, 3, { guid: 'g' }));
  expect(await desk.plays()).toEqual([play(F, `${E}?v=1`, 300, 3, { guid: 'g' })]);
});

test('the winners do not depend on the order or the batches in which plays arrive', async () => {
  const name = fc.tuple(
    fc.constantFrom(F, F.replace('https', 'http'), F2),
    fc.integer({ min: 1, max: 3 }),
    fc.constantFrom('a', 'b', 'c'),
  );
  const winnersOf = async (batches) => {
    const user = await home.server.addUser();
    for (const batch of batches) await home.server.client(user).upload(...batch);
    return (await install(home.server, user, 'phone', AGENTS.antennaPod)).positions();
  };
  const property = fc.asyncProperty(fc.array(name, { minLength: 4, maxLength: 9 }), async (names) => {
    const plays = names.map(([feed, file, guid], index) => play(feed, `${E}?${file}`, index + 1, index, { guid }));
    expect(await winnersOf(plays.toReversed().map((one) => [one]))).toEqual(await winnersOf([plays]));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a feed that puts every episode at one URL keeps them apart, and stores none twice', async () => {
  const script = home.server.client(home.user);
  const plays = Array.from({ length: 300 }, (_, n) => play(F, E, n + 1, n, { guid: `hour-${n}` }));
  await script.upload(...plays);
  await script.upload(...plays, play(F, E, 999, 999, { guid: 'hour-299' }));
  expect((await script.actions()).actions).toHaveLength(301);
  const positions = await (await home.install('b', AGENTS.antennaPod)).positions();
  expect(positions).toEqual([...plays.slice(0, -1).map(({ position }) => position), 999]);
});

test('one guid joins 64 media URLs, and further ones are episodes of their own', async () => {
  const a = await home.install('a');
  await a.upload(...Array.from({ length: 66 }, (_, n) => play(F, `${E}?${n}`, n + 1, n, { guid: 'g' })));
  expect(await (await home.install('b', AGENTS.antennaPod)).positions()).toEqual([64, 65, 66]);
});

test('Cardo has its own play sent back under a newer media URL that it was sent first', async () => {
  const [a, cardo] = [await home.install('a'), await home.install('desk', 'tauri-plugin-http/2.5.7')];
  await a.upload(play(F, `${E}?v=2`, 100, 1, { guid: 'g' }), play(F, `${E}?v=1`, 50, 0, { guid: 'g' }));
  await cardo.plays();
  await cardo.upload(play(F, `${E}?v=1`, 300, 3));
  const sent = (await cardo.plays()).map(({ episode, position }) => [episode, position]);
  expect(sent).toEqual([
    [`${E}?v=2`, 300],
    [`${E}?v=1`, 300],
  ]);
});
