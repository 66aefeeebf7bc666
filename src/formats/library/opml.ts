import { withPlainTitle } from '../listed-feed.ts';
import { readOutlines, subscribedIn } from '../opml.ts';
import { parseTime } from '../time.ts';
import { episodeItems, feedItem, type LibraryItem, secondsOf } from './items.ts';

/** An OPML file's feeds, and what Overcast's extended export adds. That gives neither guids nor lengths. */
export function* opmlItems(bytes: Uint8Array): Generator<LibraryItem, void> {
  const outlines = readOutlines(bytes);
  const isSubscribed = subscribedIn(outlines);
  for (const outline of outlines) {
    const { url, title } = withPlainTitle(outline.feed);
    yield feedItem(url, title, isSubscribed(outline));
    for (const episode of outline.episodes) {
      const standing = {
        played: episode.played === '1',
        position: secondsOf(episode.progress),
        length: 0,
        at: secondsOf(parseTime(episode.userupdateddate)),
      };
      const name = { podcast: url, episode: episode.enclosureurl, guid: undefined };
      yield* episodeItems(name, standing, Boolean(episode.userrecommendeddate));
    }
  }
}
