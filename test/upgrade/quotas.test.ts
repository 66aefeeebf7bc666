import { measure, sizeOfEpisode } from '../../src/accounts/quotas/measures.ts';
import { fixtureOf, withUpgraded } from './support.ts';

const sum = (sizes) => sizes.reduce((total, size) => total + size, 0);

test('what the first release read from feeds is counted', () =>
  withUpgraded(fixtureOf('1.0.0'), async ({ ctx: { store } }) => {
    const [podcasts, episodes, packs, logos, users] = await Promise.all(
      ['podcasts', 'podcast_episodes', 'note_packs', 'logos', 'users'].map((table) =>
        store.db.selectFrom(table).selectAll().execute(),
      ),
    );
    expect([episodes.length, logos.length]).not.toContain(0);
    for (const { id, fetched_at, feed_bytes, cover_bytes, ...row } of podcasts) {
      const own = (rows) => rows.filter(({ podcast_id }) => podcast_id === id);
      const { title, author, description, website, language, guid, new_url, title_words, words, artwork_url } = row;
      const details = [title, author, description, website, language, guid, new_url, title_words, words, artwork_url];
      expect([feed_bytes, cover_bytes]).toEqual([
        (fetched_at ? Buffer.byteLength(details.join('')) : 0) +
          sum(own(episodes).map(sizeOfEpisode)) +
          sum(own(packs).map(({ packed }) => packed.length)),
        sum(own(logos).map(({ image }) => image.length)),
      ]);
    }
    const ann = users.find(({ name }) => name === 'ann');
    expect(await measure(store.db, ann.id, 'podcasts')).toBeGreaterThan(0);
  }));
