import type { Request, Response } from 'express';
import { parseJson } from '../formats/json.ts';
import { decodeText } from '../formats/text.ts';
import { readXml, writeXml, type XmlElement } from '../formats/xml.ts';
import type { ErrorSender } from './errors.ts';
import { send, sendJson, XML_TYPE } from './reply.ts';

// For the APIs that speak both JSON and XML.

const JSON_FIRST = ['application/json', 'application/xml', 'text/xml'];
const XML_FIRST = ['application/xml', 'text/xml', 'application/json'];

/** `Accept` decides. Where it takes either, a request labelled as XML is answered in XML. */
function wantsXml(req: Request): boolean {
  const type = req.accepts(req.headers['content-type']?.includes('xml') ? XML_FIRST : JSON_FIRST);
  return type !== false && type.endsWith('/xml');
}

/** Sends `json`, or an XML document that holds `xml` under `root`. */
export function sendNegotiated(res: Response, root: string, json: object, xml: object = json): void {
  res.vary('Accept');
  if (wantsXml(res.req)) send(res, XML_TYPE, writeXml({ [root]: xml }));
  else sendJson(res, json);
}

/** An element's children as the fields of an object. */
export function fieldsOf({ children }: XmlElement): Record<string, string> {
  return Object.fromEntries(children.map(({ name, text }) => [name, text.trim()]));
}

/** A body's first character tells its format, as its Content-Type may be wrong. */
export const firstCharacterOf = (body: Buffer): string => decodeText(body.subarray(0, 4096)).trimStart().charAt(0);

/** Reads JSON, or XML that `fromXml` gives the same shape. */
export function parseJsonOrXml(body: Buffer, fromXml: (root: XmlElement) => unknown = fieldsOf): unknown {
  return firstCharacterOf(body) === '<' ? fromXml(readXml(body)) : parseJson(body);
}

export const sendNegotiatedError: ErrorSender = (res, error) => sendNegotiated(res, 'Error', error);
