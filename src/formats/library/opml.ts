import { withPlainTitle } from '../listed-feed.ts';
import { type OtherOutline, readOutlines, subscribedIn } from '../opml.ts';
import { cleanLine } from '../text.ts';
import { parseTime } from '../time.ts';
import { episodeItems, feedItem, type LibraryItem, secondsOf, skipped } from './items.ts';

function otherItem({ attributes, inFeed }: OtherOutline): LibraryItem {
  const type = attributes.type?.trim().toLowerCase();
  if (type === 'podcast-playlist') return ['note', 'The app’s playlists are not copied.'];
  const title = cleanLine(attributes.title ?? '') || cleanLine(attributes.text ?? '') || undefined;
  const url = attributes.url ?? Object.values(attributes).find((value) => /^\s*https?:\/\//i.test(value));
  if (type === 'include') return skipped('feeds', 'is that of another OPML file, which is not fetched', url, title);
  const what = inFeed || type === 'podcast-episode' ? 'episodes' : 'feeds';
  return skipped(what, url ? 'is not marked as a feed’s (xmlUrl)' : 'is missing', url, title);
}

/** An OPML file's feeds, and what Overcast's extended export adds. That gives neither guids nor lengths. */
export function* opmlItems(bytes: Uint8Array): Generator<LibraryItem, void> {
  const { outlines, others } = readOutlines(bytes);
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
  for (const other of others) yield otherItem(other);
}
