import { episodesById } from '../../src/feeds/episodes.ts';
import { withDescriptions } from '../../src/feeds/notes.ts';
import { fixtureOf, withUpgraded } from './support.ts';
import { runSql } from './tables.ts';

test('the first release’s descriptions are kept, each with its episode', () => {
  const texts = ['Tea & "cake"', null, 'Чай\nи сад', 'Long. '.repeat(10_000), '', 'Last'];
  const updates = texts.map(
    (text, n) => `update podcast_episodes set description = ${text === null ? text : `'${text}'`} where id = ${n + 1};`,
  );
  const check = async ({ ctx: { store } }) => {
    const episodes = await episodesById(store.db, [1, 2, 3, 4, 5, 6]);
    const described = await withDescriptions(
      store.db,
      texts.map((_text, n) => episodes.get(n + 1)),
    );
    expect(described.map(({ description }) => description)).toEqual(texts);
  };
  return withUpgraded(fixtureOf('1.0.0'), check, { before: (copy) => runSql(copy.env, updates.join('\n')) });
});
