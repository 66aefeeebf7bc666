import { invalid } from '../errors.ts';
import { cleanUrl, feedUrlProblem, urlProblem } from '../formats/url.ts';
import { limits } from '../limits.ts';

export interface Skip {
  index: number;
  reason: string;
}

/** Why an item cannot be used. An unreadable one is the app's mistake; a URL that cannot sync is just its data. */
export class Unusable {
  readonly reason: string;
  readonly unreadable: boolean;

  constructor(reason: string, unreadable: boolean = true) {
    this.reason = reason;
    this.unreadable = unreadable;
  }
}

/** What an upload's reply says of its items. Apps resend a refused batch for ever, so bad items are only skipped. */
export class BatchReport {
  readonly skipped: Skip[] = [];
  readonly rewrites = new Map<string, string>();
  #used = 0;
  #firstUnreadable?: Skip;

  /** Cleans a URL, and notes how it changed. */
  url(raw: unknown, field: string): string | Unusable {
    if (typeof raw !== 'string') {
      return raw === undefined || raw === null
        ? new Unusable(`${field} is missing`, false)
        : new Unusable(`${field} is not a string`);
    }
    const url = cleanUrl(raw);
    if (url !== raw && raw.length <= limits.urlLength) this.rewrites.set(raw, url);
    return url || new Unusable(`${field} ${urlProblem(raw)}`, false);
  }

  /** The same for a feed to subscribe to. An app keeps one that cannot be passed on, so it is not rewritten. */
  feedUrl(raw: unknown, field: string): string | Unusable {
    const url = this.url(raw, field);
    return url instanceof Unusable || !feedUrlProblem(url)
      ? url
      : new Unusable(`${field} ${feedUrlProblem(url)}`, false);
  }

  /** The items that `read` can use. */
  keep<In, Out>(items: In[], read: (item: In) => Out | Unusable): Out[] {
    const kept: Out[] = [];
    items.forEach((item, index) => {
      const result = read(item);
      if (!(result instanceof Unusable)) return void kept.push(result);
      const skip = { index, reason: result.reason };
      this.skipped.push(skip);
      if (result.unreadable) this.#firstUnreadable ??= skip;
    });
    this.#used += kept.length;
    return kept;
  }

  /** Refuses an upload that has an unreadable item and no usable one. */
  refuseIfHopeless(): void {
    const first = this.#firstUnreadable;
    if (first && this.#used === 0) throw invalid(`No item could be used. In item ${first.index}, ${first.reason}.`);
  }
}
