import { hashOf } from '../../formats/hash.ts';
import { formatCount } from '../../formats/text.ts';
import { formatTime, parseTime } from '../../formats/time.ts';
import { cleanUrl } from '../../formats/url.ts';
import { fieldsOf, mergeForeignActions } from '../merge/foreign.ts';
import type { ImportRun } from '../run.ts';
import { notTheApi, type RemoteServer, tooMuch } from './server.ts';

/** How many actions gpodder.net gives a reply. */
const PAGE_SIZE = 1_000;
const MAX_PAGES = 10_000;
const MAX_PODCASTS = 10_000;
/** A hash of each is kept in memory. */
const MAX_ACTIONS = 1_000_000;

interface Page {
  size: number;
  /** The time of its last action. */
  last?: number;
  /** Its cursor is that time, as on gpodder.net, and not the server's clock, as where replies are whole. */
  mayContinue: boolean;
}

/** A second that filled a whole reply, so that paging by time cannot get past its first actions. */
interface Crowd {
  second: number;
  size: number;
}

/** Reads the history of one account, and stores each action once. */
class History {
  readonly podcasts: Set<string>;
  readonly #run: ImportRun;
  readonly #server: RemoteServer;
  readonly #path: string;
  readonly #seen = new Set<string>();

  constructor(run: ImportRun, server: RemoteServer, user: string, podcasts: Set<string>) {
    this.podcasts = podcasts;
    this.#run = run;
    this.#server = server;
    this.#path = `api/2/episodes/${user}.json`;
  }

  /** Undefined for a podcast that the server does not know. */
  async copyPage(since: number, podcast?: string): Promise<Page | undefined> {
    const filter = podcast === undefined ? '' : `&podcast=${encodeURIComponent(podcast)}`;
    let size = 0;
    let last: number | undefined;
    const reply = await this.#server.actions(`${this.#path}?since=${since}${filter}`, async (items) => {
      size += items.length;
      last = parseTime(fieldsOf(items.at(-1)).timestamp);
      const fresh = items.filter((item) => this.#isFresh(item));
      await mergeForeignActions(this.#run, fresh);
    });
    return reply && { size, last, mayContinue: last !== undefined && reply.cursor === last };
  }

  #isFresh(item: unknown): boolean {
    const { podcast } = fieldsOf(item);
    if (typeof podcast === 'string' && cleanUrl(podcast) && this.podcasts.size < MAX_PODCASTS)
      this.podcasts.add(podcast);
    const before = this.#seen.size;
    if (before > MAX_ACTIONS) throw tooMuch(MAX_ACTIONS, 'actions');
    return this.#seen.add(hashOf(JSON.stringify(item))).size > before;
  }
}

/** The cursor is inclusive, so each page starts with the second that the last one ended in. */
async function copyPages(history: History): Promise<Crowd[]> {
  const crowds: Crowd[] = [];
  let stuck: Crowd | undefined;
  for (let since = 0, pages = 0; pages < MAX_PAGES; pages++) {
    const page = await history.copyPage(since);
    if (!page) throw notTheApi();
    // A server may have a smaller limit: a reply was full if it left later actions out.
    if (stuck && (stuck.size >= PAGE_SIZE || page.size > 0)) crowds.push(stuck);
    if (!page.mayContinue || page.last! < since) return crowds;
    stuck = page.last === since ? { second: since, size: page.size } : undefined;
    since = stuck ? since + 1 : page.last!;
  }
  throw tooMuch(MAX_PAGES, 'pages of history');
}

async function copyCrowd(run: ImportRun, history: History, { second, size }: Crowd): Promise<void> {
  let cutOff = 0;
  for (const podcast of [...history.podcasts]) {
    const page = await history.copyPage(second, podcast);
    if (page && page.size >= size && page.last === second) cutOff++;
  }
  const crowd = `${formatCount(size)} or more actions are dated ${formatTime(second)} UTC`;
  run.note(`${crowd}, and were read podcast by podcast. A dropped podcast with no other history may have been missed.`);
  if (cutOff > 0) {
    const where = cutOff === 1 ? 'one podcast' : `each of ${cutOff} podcasts`;
    run.summary.gaps.push(`Gap: in ${where}, ${crowd}. The other server gives only the first ${formatCount(size)}.`);
  }
}

/** `podcasts` are those to ask for one by one, should that be needed, besides those that the history names. */
export async function copyHistory(
  run: ImportRun,
  server: RemoteServer,
  user: string,
  podcasts: Set<string>,
): Promise<void> {
  const history = new History(run, server, user, podcasts);
  for (const crowd of await copyPages(history)) await copyCrowd(run, history, crowd);
}
