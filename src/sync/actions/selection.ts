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
  readonly #slots = new Map<number, number>();
  readonly #latest = new Places();
  readonly #winners = new Places();

  add(row: ActionRow): void {
    if (this.#rows.size <= MAX_UNAGGREGATED) this.#rows.set(row.id, row);
    else this.#aggregate(row);
  }

  choose(aggregated: boolean): Choice[] {
    const all = aggregated || this.#rows.size > MAX_UNAGGREGATED ? undefined : this.#everyAction();
    const ids = all && all.length <= MAX_UNAGGREGATED ? all : this.#latestActions();
    return ids.map((id) => this.#rows.get(id) ?? id);
  }

  #everyAction(): number[] {
    const places = new Places();
    for (const { id, at, kind, winnerId, winnerAt } of this.#rows.values()) {
      places.add(id, at);
      if (kind === 'play' && winnerId !== null && !this.#rows.has(winnerId)) places.add(winnerId, winnerAt!);
    }
    return places.ordered();
  }

  #latestActions(): number[] {
    for (const row of this.#rows.values()) this.#aggregate(row);
    const [latest, winners] = [this.#latest, this.#winners];
    winners.ids.forEach((id, slot) => id !== latest.ids[slot] && latest.add(id, winners.times[slot]!));
    return latest.ordered();
  }

  #aggregate({ id, at, episodeId, winnerId, winnerAt }: ActionRow): void {
    const { ids, times } = this.#latest;
    const slot = this.#slots.get(episodeId) ?? ids.length;
    if (slot < ids.length && (at - times[slot]! || id - ids[slot]!) < 0) return;
    this.#slots.set(episodeId, slot);
    this.#latest.set(slot, id, at);
    this.#winners.set(slot, winnerId ?? id, winnerAt ?? at);
  }
}
