/** Everything that the simulation does not ask of a server, and why. A run counts how often each applied. */
export const EXCLUSIONS = {
  // Steps that are left out.
  'cancelled change': 'Kasts drops both a change and its unsent opposite, so the server hears of neither.',
  'corrupt queue': 'After a failed upload AntennaPod queues no change of feeds until its next sync.',
  'escaped colon': 'AntennaPod reads %3A as a colon, so no reply can remove a feed that was typed with one.',
  'change during a sync': 'Feeds change between an app’s syncs, and Cardo never uploads what it hears during one.',
  'shared password': 'On the Nextcloud API only their passwords tell two installs of one app apart.',
  'finish on a fast Cardo': 'A future-dated play that repeats a stored one looks like Cardo’s echo.',

  // Listens that do not count.
  'listen never sent':
    'Music Assistant never retries, Kasts deletes unsent plays with their feed, and Cardo records no play that is ' +
    'dated before the one that it has.',

  // Feeds that are not checked.
  'change never sent':
    'AntennaPod and Cardo never retry an upload of feeds, and Kasts from 26.04 on queues no removal. The server is ' +
    'then wrong about what that device holds.',
  'twin never uploaded':
    'A second spelling that is added and removed between two syncs is uploaded as a removal alone. So is the only ' +
    'copy, once AntennaPod has followed a redirect to that spelling. Nor does AntennaPod upload a second spelling ' +
    'that the same sync has just brought it, or in a first sync one that has led back to a URL that it removes.',
  'one URL twice': 'A redirect can give two of AntennaPod’s feeds one URL, and a removal deletes only one of them.',
  'removal of a moved show':
    'With feed fetching off nothing says that two addresses are one show, and AntennaPod changes over in silence.',
  'copies of a moved show': 'For the same reason a show that is added at its new address is a second one.',
  'removal that crossed a twin':
    'The device gained or lost another spelling between the removal and its upload. Devices only have to agree.',

  // Positions that are not checked, or only for agreement.
  'order hidden by clocks':
    'Neither the times, nor the arrivals, nor one app’s own order, nor a play that resumes from the winner within an hour, shows ' +
    'which listen was last. Devices only have to agree.',
  'restated finish':
    'A first or full sync of AntennaPod uploads every played episode as finished just now, exactly as the user’s ' +
    '“mark as played” does. Devices only have to agree.',
  'episode not recognisable':
    'An action shared neither its feed and guid, its feed and media URL, nor its guid and media URL with an earlier ' +
    'one; or the media URL changed while no app had named the guid.',
  'matched by an old URL':
    'Cardo matches by media URL, and Music Assistant by feed URL too. Without fetching, a server knows only those ' +
    'that the app has used.',
  'Cardo and clocks': 'Cardo keeps the play with the latest time, whatever a server says.',
  'played mark': 'No reply takes the played mark away in AntennaPod, and none without a position in Kasts.',
  'deleted while queued':
    'AntennaPod deletes a feed’s progress, yet uploads its queued plays. Only an echo could restore it, and an echo ' +
    'rewinds an episode that is playing.',
  'position reset by the feed': 'Kasts starts an episode anew when its media URL changes, and tells nobody.',
  'two copies': 'An app that has held a show twice has two positions for each episode.',
  'play before its moved show': 'A play under the new address came before the show, which came under the old one.',
  'page lost by a fast Kasts':
    'With a fast clock Kasts asks for a next page, and if that fails it drops the first but keeps its cursor.',
} as const;

export type Exclusion = keyof typeof EXCLUSIONS;

export interface Fault {
  kind: string;
  detail: string;
}

/** What a run found, and how much it looked at. */
export class Verdict {
  readonly faults: Fault[] = [];
  readonly excluded: Partial<Record<Exclusion, number>> = {};
  checks = 0;

  check(holds: boolean, kind: string, detail: string): void {
    this.checks++;
    if (!holds) this.faults.push({ kind, detail });
  }

  /** Returns whether it applies. */
  excludes(exclusion: Exclusion, applies = true): boolean {
    if (applies) this.excluded[exclusion] = (this.excluded[exclusion] ?? 0) + 1;
    return applies;
  }
}
