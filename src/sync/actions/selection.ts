import type { ActionRow } from './rows.ts';

/** A reply that would be longer is aggregated. */
const MAX_UNAGGREGATED = 10_000;

/** An action chosen for a reply: its row, or the id of one that has yet to be loaded. */
export type Choice = ActionRow | number;

/** Actions as two columns of numbers, which take a fraction of the memory of an object each. */
class Places {
  readonly ids: number[] = [];
  readonly times: number[] = [];

  set(index: number, id: number, at: number): void {
    this.ids[index] = id;
    this.times[index] = at;
  }

  add(id: number, at: number): void {
    this.set(this.ids.length, id, at);
  }

  /** The ids by time and then by arrival, each once. */
  ordered(): number[] {
    const { ids, times } = this;
    return ids
      .map((_id, index) => index)
      .sort((a, b) => times[a]! - times[b]! || ids[a]! - ids[b]!)
      .map((index) => ids[index]!)
      .filter((id, index, sorted) => id !== sorted[index - 1]);
  }
}

/**
 * Chooses and orders the actions of a reply. Winners go with them: apps compare a play only with what they have not
 * yet sent, so a stale one alone would rewind them.
 */
export class Selection {
  /** The first rows, which are all of them unless the reply has to be aggregated. */
  readonly #rows = new Map<number, ActionRow>();
  readonly #slots = new Map<number | string, number>();
  readonly #latest = new Places();
  readonly #winners = new Places();
  /** The winners that were chosen by themselves, and the first of their rows. */
  readonly #chosen = new Places();
  readonly #chosenRows = new Map<number, ActionRow>();

  add(row: ActionRow): void {
    if (this.#rows.size > MAX_UNAGGREGATED) this.#aggregate(row);
    else this.#rows.set(row.id, row);
  }

  /** `row` is the winner's own, if that is at hand. */
  addWinner(id: number, at: number, row?: ActionRow): void {
    this.#chosen.add(id, at);
    if (row && this.#chosenRows.size < MAX_UNAGGREGATED) this.#chosenRows.set(id, row);
  }

  choose(aggregated: boolean): Choice[] {
    const all = aggregated || this.#rows.size > MAX_UNAGGREGATED ? undefined : this.#ordered(this.#everyAction());
    const ids = all && all.length <= MAX_UNAGGREGATED ? all : this.#ordered(this.#latestActions());
    return ids.map((id) => this.#rows.get(id) ?? this.#chosenRows.get(id) ?? id);
  }

  #ordered(places: Places): number[] {
    this.#chosen.ids.forEach((id, index) => places.add(id, this.#chosen.times[index]!));
    return places.ordered();
  }

  #everyAction(): Places {
    const places = new Places();
    for (const { id, at, kind, winnerId, winnerAt } of this.#rows.values()) {
      places.add(id, at);
      if (kind === 'play' && winnerId !== null && !this.#rows.has(winnerId)) places.add(winnerId, winnerAt!);
    }
    return places;
  }

  #latestActions(): Places {
    for (const row of this.#rows.values()) this.#aggregate(row);
    const [latest, winners] = [this.#latest, this.#winners];
    winners.ids.forEach((id, slot) => id !== latest.ids[slot] && latest.add(id, winners.times[slot]!));
    return latest;
  }

  #aggregate({ id, at, episodeId, fingerprint, showId, feedId, winnerId, winnerAt }: ActionRow): void {
    // An episode that is in two shows has a latest action in each.
    const key = fingerprint === null ? episodeId : `${episodeId} ${showId ?? feedId}`;
    const { ids, times } = this.#latest;
    const slot = this.#slots.get(key) ?? ids.length;
    if (slot < ids.length && (at - times[slot]! || id - ids[slot]!) < 0) return;
    this.#slots.set(key, slot);
    this.#latest.set(slot, id, at);
    this.#winners.set(slot, winnerId ?? id, winnerAt ?? at);
  }
}
