import type { Request } from 'express';
import * as z from 'zod';
import type { CatalogueFields, CatalogueQuery } from '../../directory/catalogue.ts';
import { invalid } from '../../errors.ts';
import { decodeText } from '../../formats/text.ts';
import { bodyOf, check, queryText } from '../../http/input.ts';
import { firstCharacterOf, parseJsonOrXml } from '../../http/negotiation.ts';

const text = z.string().nullish();
const entryBody = z.object({ feed: text, title: text, description: text, link: text });

function parseForm(body: Buffer): object {
  const form = new URLSearchParams(decodeText(body).trim());
  return Object.fromEntries(Object.keys(entryBody.shape).map((name) => [name, form.get(name) ?? undefined]));
}

export async function readFields(req: Request): Promise<CatalogueFields> {
  const body = await bodyOf(req);
  const fields = /\w/.test(firstCharacterOf(body)) ? parseForm(body) : parseJsonOrXml(body);
  const { feed, ...rest } = check(entryBody, fields, 'a body such as {"feed": URL, "title": TEXT}');
  if ([feed, ...Object.values(rest)].every((value) => value === undefined)) {
    throw invalid(
      'The body has none of "feed", "title", "description" and "link". Send JSON, XML or a URL-encoded form.',
    );
  }
  return { url: feed, ...rest };
}

export function queryOf(req: Request): CatalogueQuery {
  const order = queryText(req, 'orderByInsertionDate')?.toLowerCase() ?? 'asc';
  if (order !== 'asc' && order !== 'desc') throw invalid('"orderByInsertionDate" must be ASC or DESC.');
  const days = queryText(req, 'numberDaysToLookBack');
  if (days && !/^\d+$/.test(days)) throw invalid('"numberDaysToLookBack" must be a whole number, 0 or more.');
  return { order, days: days ? Number(days) : undefined };
}
