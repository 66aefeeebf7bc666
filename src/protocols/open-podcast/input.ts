import type { Request } from 'express';
import * as z from 'zod';
import { invalid, overLimit } from '../../errors.ts';
import { cleanText, cutText, formatCount } from '../../formats/text.ts';
import { parseTime } from '../../formats/time.ts';
import { cleanUrl, feedUrlProblem } from '../../formats/url.ts';
import type { XmlElement } from '../../formats/xml.ts';
import { bodyOf, check, param, queryText } from '../../http/input.ts';
import { fieldsOf, parseJsonOrXml } from '../../http/negotiation.ts';
import { limits } from '../../limits.ts';
import { BatchReport, type Skip, Unusable } from '../../sync/batch-report.ts';
import type { NewSubscription } from '../../sync/by-guid/additions.ts';
import type { SubscriptionChange } from '../../sync/by-guid/changes.ts';
import type { Listing } from '../../sync/by-guid/reads.ts';
import { keepWithPlaces } from '../gpodder/wire/receipt.ts';

const DEFAULT_PER_PAGE = 50;
const MAX_PER_PAGE = 1_000;

const guid = z.string().trim().toLowerCase().pipe(z.guid());

/** Serialisers write an absent field as null, or as an empty element. */
const optional = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> =>
  z.preprocess((value) => (value === null || value === '' ? undefined : value), schema.optional()).optional();

export const guidOf = (req: Request): string => check(guid, param(req, 'guid'), 'a UUID as the guid in the path');

function countOf(req: Request, name: string): number | undefined {
  const text = queryText(req, name);
  if (text === undefined) return undefined;
  if (!/^\d{1,15}$/.test(text) || Number(text) < 1) throw invalid(`"${name}" must be a whole number, 1 or more.`);
  return Number(text);
}

export function listingOf(req: Request): Listing {
  // An offset's plus sign arrives as a space unless it was escaped.
  const since = parseTime(queryText(req, 'since')?.replace(/(?<=T[\d:.]{2,30}) (?=\d)/, '+') ?? 0);
  if (since === undefined) throw invalid('"since" must be an ISO 8601 time, such as 2026-03-01T08:00:00Z.');
  const perPage = Math.min(countOf(req, 'per_page') ?? DEFAULT_PER_PAGE, MAX_PER_PAGE);
  return { since, page: countOf(req, 'page') ?? 1, perPage };
}

export interface Additions {
  usable: NewSubscription[];
  /** The items that could not be used, and those that there was no room for. */
  skippedWith: (unfit: Map<NewSubscription, string>) => (Skip & { url: string })[];
}

const additionsBody = z.object({ subscriptions: z.custom<unknown[]>(Array.isArray) });
const optionalGuid = optional(guid);

const additionsFromXml = ({ name, children }: XmlElement): unknown =>
  name === 'subscriptions' ? { subscriptions: children.map(fieldsOf) } : {};

export async function readAdditions(req: Request): Promise<Additions> {
  const body = parseJsonOrXml(await bodyOf(req), additionsFromXml);
  const { subscriptions } = check(additionsBody, body, 'a body such as {"subscriptions": [{"feed_url": URL}]}');
  if (subscriptions.length > limits.items) {
    throw overLimit(`A request holds at most ${formatCount(limits.items)} items. Send it in smaller parts.`);
  }
  const items = subscriptions.map((item) => (item ?? {}) as { feed_url?: unknown; guid?: unknown });
  const report = new BatchReport();
  const { kept: usable, skipsOf } = keepWithPlaces(report, items, (item): NewSubscription | Unusable => {
    const url = report.feedUrl(item.feed_url, 'feed_url');
    if (url instanceof Unusable) return url;
    const { success, data } = optionalGuid.safeParse(item.guid);
    return success ? { url, guid: data } : new Unusable('guid is not a UUID');
  });
  const skippedWith: Additions['skippedWith'] = (unfit) =>
    [...skipsOf(unfit), ...report.skipped].map((skip) => {
      const url = items[skip.index]!.feed_url;
      return { ...skip, url: typeof url === 'string' ? cleanText(cutText(url, limits.urlLength)) : '' };
    });
  return { usable, skippedWith };
}

const changeBody = z.object({
  new_feed_url: optional(z.string()),
  new_guid: optionalGuid,
  is_subscribed: optional(z.union([z.boolean(), z.stringbool({ truthy: ['true', '1'], falsy: ['false', '0'] })])),
});

export async function readChange(req: Request): Promise<SubscriptionChange> {
  const expected = 'a body such as {"new_feed_url": URL, "new_guid": UUID, "is_subscribed": false}';
  const body = check(changeBody, parseJsonOrXml(await bodyOf(req)), expected);
  const url = body.new_feed_url && cleanUrl(body.new_feed_url);
  const problem = url === undefined ? '' : feedUrlProblem(body.new_feed_url);
  if (problem) throw invalid(`"new_feed_url" ${problem}.`);
  if ((url ?? body.new_guid ?? body.is_subscribed) === undefined) {
    throw invalid('Send at least one of "new_feed_url", "new_guid" and "is_subscribed".');
  }
  return { url, guid: body.new_guid, subscribed: body.is_subscribed };
}
