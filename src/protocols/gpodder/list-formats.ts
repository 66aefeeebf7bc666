import type { Request, Response } from 'express';
import { invalid } from '../../errors.ts';
import { type ListFormat, readFeedList } from '../../formats/feed-list.ts';
import type { ListedFeed } from '../../formats/listed-feed.ts';
import { writeOpml } from '../../formats/opml.ts';
import { feedUrlProblem } from '../../formats/url.ts';
import { writeXml } from '../../formats/xml.ts';
import { refuseForeignJsonp } from '../../http/cross-site.ts';
import { bodyOf, param, queryText } from '../../http/input.ts';
import { send, sendJson, XML_TYPE } from '../../http/reply.ts';
import { inBatches } from '../../storage/batches.ts';
import { BatchReport, type Skip, Unusable } from '../../sync/batch-report.ts';
import type { PodcastObject } from './objects.ts';

const FORMATS: readonly string[] = ['opml', 'json', 'jsonp', 'txt', 'xml'] satisfies ListFormat[];

export function formatOf(req: Request): ListFormat {
  const format = param(req, 'format').toLowerCase();
  if (!FORMATS.includes(format)) throw invalid(`The path must end in one of .${FORMATS.join(', .')}.`);
  return format as ListFormat;
}

/** An app's own scheme, as for a local folder, is plainly no feed of the account. Anything else may be one, mistyped. */
const isUnreadable = ({ url }: ListedFeed): boolean =>
  feedUrlProblem(url) !== '' && !/^\s*(?!h?t+ps?:)[a-z][\w+-]*:\S/i.test(url);

/** The usable feeds of an uploaded list, with their URLs cleaned. It is not whole if an entry could not be read. */
export async function readList(
  req: Request,
  known?: ReadonlySet<string>,
): Promise<{ feeds: ListedFeed[]; skipped: Skip[]; isWhole: boolean }> {
  const format = formatOf(req);
  const report = new BatchReport();
  const entries = readFeedList(await bodyOf(req), format, known);
  const feeds = report.keep(entries, (feed) => {
    const url = report.feedUrl(feed.url, 'the feed URL');
    return url instanceof Unusable ? url : { ...feed, url };
  });
  const [skip] = report.skipped;
  if (skip && feeds.length === 0) throw invalid(`The list holds no usable feed: ${skip.reason}.`);
  return { feeds, skipped: report.skipped, isWhole: !entries.some(isUnreadable) };
}

/** Sends podcasts in the format that the path names. `json` is what the JSON formats hold, if not the podcasts. */
export type ListSender = (title: string, podcasts: PodcastObject[], json?: unknown) => Promise<void> | void;

/** Writes a long document a part at a time, so that other requests run between. The items are the children of `parent`. */
async function inParts(
  podcasts: PodcastObject[],
  parent: string,
  write: (some: PodcastObject[]) => string,
): Promise<string> {
  const parts: string[] = [];
  for await (const batch of inBatches(podcasts, 200)) parts.push(write(batch));
  if (parts.length === 0) return write([]);
  const [open, close] = [`<${parent}>`, `</${parent}>`];
  const startOf = (part: string, index: number): number => (index === 0 ? 0 : part.indexOf(open) + open.length);
  const endOf = (part: string, index: number): number =>
    index === parts.length - 1 ? Infinity : part.lastIndexOf(close);
  return parts.map((part, index) => part.slice(startOf(part, index), endOf(part, index))).join('');
}

const podcastsXml = (podcasts: PodcastObject[]): string =>
  writeXml({ podcasts: { podcast: podcasts.map(({ title, ...rest }) => ({ title, ...rest })) } });

/** Checks the request's format first, so that a bad one is refused before any work is done. */
export function listSender(req: Request, res: Response): ListSender {
  switch (formatOf(req)) {
    case 'json':
      return (_title, podcasts, json = podcasts) => sendJson(res, json);
    case 'jsonp': {
      const callback = queryText(req, 'jsonp') ?? '';
      if (!/^[A-Za-z_$][\w$]{0,99}$/.test(callback))
        throw invalid('Add ?jsonp=NAME, where NAME is a plain identifier.');
      refuseForeignJsonp(req);
      return (_title, podcasts, json = podcasts) =>
        send(res, 'application/javascript; charset=utf-8', `${callback}(${JSON.stringify(json)})`);
    }
    case 'txt':
      return (_title, podcasts) =>
        send(res, 'text/plain; charset=utf-8', podcasts.map(({ url }) => `${url}\n`).join(''));
    case 'opml':
      return async (title, podcasts) =>
        send(res, 'text/x-opml; charset=utf-8', await inParts(podcasts, 'body', (some) => writeOpml(title, some)));
    case 'xml':
      return async (_title, podcasts) => send(res, XML_TYPE, await inParts(podcasts, 'podcasts', podcastsXml));
  }
}
