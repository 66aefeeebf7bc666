import { overLimit } from '../../errors.ts';
import type { LibraryItem, LibraryItems } from '../../formats/library/items.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import { cleanLine, formatCount } from '../../formats/text.ts';
import { limits } from '../../limits.ts';
import { UNKNOWN_TOTAL } from '../../sync/actions/position.ts';
import { mergeSettings } from '../account-file/settings.ts';
import { type Fields, mergeForeignActions } from '../merge/foreign.ts';
import type { ImportRun } from '../run.ts';
import type { Spool } from '../spool.ts';
import { counted, describeSkips } from '../summary.ts';
import { mergeQueue } from './queue.ts';

export type Shelved = Pick<LibraryItems, 'standing' | 'favorite' | 'queued'>;
type Skipped = LibraryItems['skipped'];

const SHOWN = { feeds: 10, skipped: 200 };

/** Many feeds share a host. Credentials and the query stay out, as on the pages. */
function nameOf({ title, url }: ListedFeed): string {
  const { host, pathname } = new URL(url);
  return title ?? cleanLine(host + pathname.replace(/\/$/, ''), 60);
}

/** A play with no start, which counts as no listening time: these files have no log of plays. */
function playOf({ played, position, length, at, ...name }: LibraryItems['standing']): Fields {
  const total = played ? length || UNKNOWN_TOTAL : length;
  const reached = played ? total : position;
  // Marking an episode played leaves its time alone, and must still beat the position in an older backup.
  // So the position is dated earlier: a finish that was dated later would beat what is newer than it.
  const timestamp = at ? at - Number(!played) : undefined;
  return { ...name, action: 'play', timestamp, position: reached, total };
}

/** What a file of another app holds, read to its end and not yet stored. */
export class Library {
  source = '';
  readonly feeds = new Map<string, ListedFeed>();
  /** Feeds that the file has history for, or once had, but no subscription. */
  readonly dropped = new Map<string, ListedFeed>();
  /** The first of the entries that the run counts as skipped. */
  readonly skipped: Skipped[] = [];
  readonly #run: ImportRun;
  readonly #spool: Spool<Shelved>;
  #played = 0;

  constructor(run: ImportRun, spool: Spool<Shelved>) {
    this.#run = run;
    this.#spool = spool;
  }

  async add([kind, item]: LibraryItem): Promise<void> {
    if (kind === 'note') this.#run.note(item);
    else if (kind === 'skipped') this.#skip(item);
    else if (kind === 'feed') this.#addFeed(item);
    else {
      if (kind === 'standing' && item.played) this.#played++;
      await this.#spool.add(kind, item);
    }
  }

  #skip(item: Skipped): void {
    this.#run.skip(`${item.what} whose URL ${item.reason}`);
    if (item.what === 'feeds' && this.skipped.length < SHOWN.skipped) this.skipped.push(item);
  }

  #addFeed({ subscribed, ...feed }: LibraryItems['feed']): void {
    if (subscribed && this.feeds.has(feed.url))
      return this.#skip({ ...feed, what: 'feeds', reason: 'is in the file twice' });
    (subscribed ? this.feeds : this.dropped).set(feed.url, feed);
    if (this.feeds.size + this.dropped.size > limits.items) {
      throw overLimit(`The file holds more than ${formatCount(limits.items)} feeds.`);
    }
  }

  /** Sentences on what was found. */
  describe(): string[] {
    const [played, started] = [this.#played, this.#spool.count('standing') - this.#played];
    const [favorites, queued] = [this.#spool.count('favorite'), this.#spool.count('queued')];
    const names = [...this.feeds.values()].slice(0, SHOWN.feeds).map(nameOf);
    const more = this.feeds.size - names.length;
    const found = [
      counted(this.feeds.size, 'subscriptions'),
      played && counted(played, 'played episodes'),
      started && counted(started, 'positions'),
      favorites && counted(favorites, 'favourites'),
      queued && counted(queued, 'queued episodes'),
    ];
    return [
      `This is ${this.source}, with ${found.filter(Boolean).join(', ')}.`,
      names.length > 0 && `Podcasts: ${names.join(' · ')}${more > 0 ? `, and ${formatCount(more)} more` : ''}.`,
      this.dropped.size > 0 &&
        `Not subscribed there, so only history is taken: ${counted(this.dropped.size, 'podcasts')}.`,
      ...describeSkips(this.#run.summary.skipped),
      ...this.skipped
        .slice(0, SHOWN.feeds)
        .map(({ title, url, reason }) => `Left out: ${title || url || 'an entry'} (its URL ${reason}).`),
      ...this.#run.summary.notes,
    ].filter((line) => line !== false);
  }

  async storeEpisodes(): Promise<void> {
    for await (const batch of this.#spool.batches('standing')) await mergeForeignActions(this.#run, batch.map(playOf));
    for await (const batch of this.#spool.batches('favorite')) {
      const stars = batch.map((name) => ({ scope: 'episode' as const, ...name, key: 'is_favorite', value: true }));
      await mergeSettings(this.#run, stars, 'favourites');
    }
    for await (const batch of this.#spool.batches('queued')) await mergeQueue(this.#run, batch);
  }
}
