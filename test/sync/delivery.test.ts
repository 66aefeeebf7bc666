import { NEXTCLOUD, play } from '../support/client.ts';
import { useServer } from '../support/server.ts';

const F = 'https://feeds.example/f.xml';
const E = 'https://media.example/e.mp3';
const START = 1_780_000_000;
let now = START;
const server = useServer({ now: () => now });
beforeEach(() => (now = START));

/** Two installs that have each named their device, and so are told apart by their cookies. */
async function twoDevices() {
  const user = await server.addUser();
  const [phone, tab] = ['phone', 'tab'].map((device) => server.client(user, { device, cookies: true }));
  await phone.changes();
  await tab.changes();
  return { user, phone, tab };
}
const positions = ({ actions }) => actions.map((action) => action.position);

describe('cursors', () => {
  test('a play from yesterday that is uploaded now is news now, with its own date', async () => {
    const { phone, tab } = await twoDevices();
    const { timestamp } = await tab.actions();
    const yesterday = new Date((now - 86_400) * 1000).toISOString().slice(0, 19);
    await phone.upload(play(F, E, 10, 0, { timestamp: yesterday }));
    expect((await tab.actions(timestamp)).actions).toEqual([play(F, E, 10, 0, { timestamp: yesterday })]);
  });

  test('a cursor and that cursor plus one both see the next write, and a quiet poll is empty', async () => {
    const { phone, tab } = await twoDevices();
    await phone.upload(play(F, E, 1));
    const { timestamp } = await tab.actions();
    expect(await tab.actions(timestamp)).toEqual({ actions: [], timestamp });
    await phone.upload(play(F, E, 2, 1));
    expect(positions(await tab.actions(timestamp, `&podcast=${F}`))).toEqual([2]);
    expect(positions(await tab.actions(timestamp + 1, `&podcast=${F}`))).toEqual([2]);
  });

  test('stamps follow the wall clock, and are two apart within a second', async () => {
    const { phone } = await twoDevices();
    now += 1000;
    expect((await phone.upload(play(F, E, 1))).timestamp).toBe(now + 1);
    expect((await phone.upload(play(F, E, 2))).timestamp).toBe(now + 3);
  });

  test.each([
    ['back to 1970', 100],
    ['back an hour', START + 3600],
    ['on to 2099', 4_070_908_800],
  ])('a wall clock that jumps %s loses nothing and keeps cursors in 32 bits', async (_name, reading) => {
    const { phone, tab } = await twoDevices();
    const at = (time) => ({ timestamp: new Date(time * 1000).toISOString() });
    now += 7200;
    await phone.upload(play(F, E, 100, 0, at(now)));
    const { timestamp } = await tab.actions();
    const later = at(now + 60);
    now = reading;
    const upload = await phone.upload(play(F, E, 200, 0, later));
    expect(upload.timestamp).toBe(timestamp + 2);
    expect(positions(await tab.actions(timestamp))).toEqual([200]);
    expect(positions(await tab.actions(0, '&aggregated=true'))).toEqual([200]);
  });
});

describe('catch-up', () => {
  test("an app that keeps its upload's cursor gets what others wrote meanwhile, but not its own", async () => {
    const { phone, tab } = await twoDevices();
    await tab.actions();
    await phone.upload(play(F, E, 1));
    await phone.change([F]);
    const actions = await tab.upload(play(F, `${E}?other`, 2));
    const changes = await tab.change([`${F}?other`]);
    expect(positions(await tab.actions(actions.timestamp))).toEqual([1]);
    expect((await tab.changes(changes.timestamp)).add).toEqual([F]);
  });

  test('a retry gets the same catch-up again, and the next sync gets none', async () => {
    const { phone, tab } = await twoDevices();
    await tab.actions();
    await phone.upload(play(F, E, 1));
    const { timestamp } = await tab.upload(play(F, `${E}?other`, 2));
    await tab.actions(timestamp);
    const retry = await tab.actions(timestamp);
    expect(positions(retry)).toEqual([1]);
    expect(retry.timestamp).toBeGreaterThan(timestamp + 1);
    expect(positions(await tab.actions(retry.timestamp))).toEqual([]);
  });

  test('an app whose own clock is ahead misses nothing, even after a lost reply', async () => {
    const { phone, tab } = await twoDevices();
    await tab.actions();
    await tab.upload(play(F, `${E}?own`, 9));
    await tab.actions(now + 3600);
    await phone.upload(play(F, E, 1));
    expect(positions(await tab.actions(now + 3600))).toEqual([1]);
    expect(positions(await tab.actions(now + 3700))).toEqual([]);
  });

  test('probes and filtered reads are literal, and do not use up the catch-up', async () => {
    const { phone, tab } = await twoDevices();
    await tab.actions();
    const { timestamp } = await phone.upload(play(F, E, 1, 0, { device: 'phone' }));
    expect(positions(await tab.actions(2147483647))).toEqual([]);
    expect(positions(await tab.actions(timestamp, `&podcast=${F}`))).toEqual([]);
    expect(positions(await tab.actions(timestamp, '&device=phone'))).toEqual([]);
    expect(positions(await tab.actions(timestamp))).toEqual([1]);
  });

  test('the device that a first request named stays with the cookie that it was given', async () => {
    const { phone, tab } = await twoDevices();
    await tab.actions();
    const { timestamp } = await phone.upload(play(F, E, 1));
    const reply = await tab.get(`/api/2/episodes/U.json?since=${timestamp}`, { authorization: undefined });
    expect(positions(reply.body)).toEqual([1]);
  });

  test('app passwords tell two installs of one app apart', async () => {
    const user = await server.addUser();
    const one = server.client({ ...user, password: await server.addAppPassword(user) });
    const two = server.client({ ...user, password: await server.addAppPassword(user) });
    await one.actions();
    const { timestamp } = await two.upload(play(F, E, 1));
    expect(positions(await one.actions(timestamp))).toEqual([1]);
  });

  test('on the Nextcloud API, only an upload with the account password is answered ten minutes back', async () => {
    const user = await server.addUser();
    const upload = async (password, position) =>
      server.client({ ...user, password }).ok('POST', `${NEXTCLOUD}/episode_action/create`, [play(F, E, position)]);
    const exact = await upload(await server.addAppPassword(user), 1);
    expect(exact.timestamp).toBe((await server.client(user).actions()).timestamp);
    const shared = await upload(user.password, 2);
    expect(shared.timestamp).toBe((await server.client(user).actions()).timestamp - 600);
  });

  test("a device that uploads before it ever reads is still sent its group's feeds", async () => {
    const { user, phone } = await twoDevices();
    await phone.change([F]);
    const laptop = server.client(user, { device: 'laptop' });
    const { timestamp } = await laptop.change([`${F}?own`]);
    expect((await laptop.changes(timestamp)).add).toEqual([F]);
  });

  test("Kasts's visit to another device does not use up that device's catch-up", async () => {
    const { user, phone, tab } = await twoDevices();
    await phone.change([F]);
    const { timestamp } = await tab.change([`${F}?own`]);
    await server.client(user, { agent: 'Kasts/25.12 Syndication', device: 'tab' }).changes(0);
    expect((await tab.changes(timestamp)).add).toEqual([F]);
  });

  test('a quiet poll writes nothing', async () => {
    const { phone, tab } = await twoDevices();
    await phone.change([F]);
    await phone.upload(play(F, E, 1));
    const [changes, actions] = [await tab.changes(), await tab.actions()];
    const { store } = server.ctx;
    const { write } = store;
    let writes = 0;
    store.write = (work) => (writes++, write(work));
    await tab.changes(changes.timestamp);
    await tab.actions(actions.timestamp);
    await tab.upload();
    store.write = write;
    expect(writes).toBe(0);
  });
});
