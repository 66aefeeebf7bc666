import { play } from '../support/client.ts';
import { ask, poll } from './asking.ts';
import { fixtures, withUpgraded } from './support.ts';

describe.each(fixtures)('the programs that used $version', (fixture) => {
  test("an unknown program gets the release's replies, at most with more keys", () =>
    withUpgraded(fixture, async (server) => {
      for (const { reply: expected, ...question } of fixture.answers) {
        const reply = await ask(server.url, fixture.logins, question);
        // A cursor means nothing to a program, but it must not go back.
        if (reply.content.timestamp > expected.content.timestamp) reply.content.timestamp = expected.content.timestamp;
        expect({ ...question, reply }).toMatchObject({ ...question, reply: expected });
      }
    }));

  test.each(fixture.apps)('$name goes on from its cursors', (app) =>
    withUpgraded(fixture, async (server) => {
      const isAntennaPod = app.agent.startsWith('AntennaPod');
      // It may have followed a feed to HTTPS.
      const removalsOf = (urls) =>
        isAntennaPod ? [...new Set([...urls, ...urls.map((url) => url.replace('http:', 'https:'))])] : urls;
      const first = await poll(server.url, app);
      expect(first.remove).toEqual(removalsOf(app.owed.remove));
      expect(first.add).toEqual(expect.arrayContaining(app.owed.add));
      expect(app.list).toEqual(expect.arrayContaining(first.add));
      for (const action of app.owed.actions) expect(first.actions).toContainEqual(expect.objectContaining(action));
      // Anything else that it is sent must leave each episode where it is.
      for (const { episode, action, position } of first.actions) {
        const isMove = ['play', 'new'].includes(action.toLowerCase());
        if (isMove) expect([episode, position ?? 0]).toEqual([episode, fixture.positions[episode]]);
      }

      const other = server.client(fixture.logins.ann, { agent: 'Other/1.0', device: 'other' });
      const [gained, [kept, dropped]] = ['https://later.example/feed.xml', app.list];
      const later = play(kept, 'https://media.example/later.mp3', 75);
      await other.changes();
      await other.change([gained], [dropped]);
      await other.upload(later);
      const second = await poll(server.url, { ...app, cursors: first.cursors });
      // AntennaPod is offered a feed twice if it took another's place.
      const offeredAgain = isAntennaPod && first.remove.length > 0 ? first.add : [];
      expect(second.add.filter((url) => !offeredAgain.includes(url))).toEqual([gained]);
      expect(second.remove).toEqual(removalsOf([dropped]));
      expect(second.actions).toContainEqual(expect.objectContaining({ episode: later.episode, position: 75 }));
    }),
  );
});
