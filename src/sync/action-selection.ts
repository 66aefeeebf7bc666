import { inBatches } from '../storage/batches.ts';
import type { ActionRow } from './action-rows.ts';

/** A reply that would be longer is aggregated. */
const MAX_UNAGGREGATED = 10_000;

/** An action chosen for a reply: its whole row, or enough to order it until that is loaded. */
export type Choice = ActionRow | Pick<ActionRow, 'id' | 'at'>;

type Candidate = ActionRow | Pick<ActionRow, 'id' | 'at' | 'winnerId' | 'winnerAt'>;

export const isLoaded = (choice: Choice): choice is ActionRow => 'episodeId' in choice;

const byTimeThenArrival = (a: Choice, b: Choice): number => a.at - b.at || a.id - b.id;

/** In order, and each once. Of two entries for one action, the earlier is kept. */
function ordered(choices: Choice[]): Choice[] {
  return choices.sort(byTimeThenArrival).filter((choice, index) => choice.id !== choices[index - 1]?.id);
}

/** Apps compare a play only with what they have not yet sent, so a stale one without its winner would rewind them. */
function winnersOf(candidates: Candidate[]): Choice[] {
  return candidates
    .filter(({ id, winnerId }) => winnerId !== null && winnerId !== id)
    .map(({ winnerId, winnerAt }) => ({ id: winnerId!, at: winnerAt! }));
}

/** Chooses and orders the actions of a reply. Past the limit it keeps four numbers an episode, not the rows. */
export class Selection {
  readonly #rows: ActionRow[] = [];
  readonly #latest = new Map<number, Candidate>();

  add(row: ActionRow): void {
    const { id, at, episodeId, winnerId, winnerAt } = row;
    if (this.#rows.length <= MAX_UNAGGREGATED) this.#rows.push(row);
    else this.#keepLatest(episodeId, { id, at, winnerId, winnerAt });
  }

  async choose(aggregated: boolean): Promise<Choice[]> {
    if (!aggregated && this.#latest.size === 0) {
      const all = ordered([...this.#rows, ...winnersOf(this.#rows.filter((row) => row.kind === 'play'))]);
      if (all.length <= MAX_UNAGGREGATED) return all;
    }
    for (const row of this.#rows) this.#keepLatest(row.episodeId, row);
    const chosen: Choice[] = [];
    // Sorted runs make the last sort a quick merge.
    for await (const latest of inBatches([...this.#latest.values()], MAX_UNAGGREGATED)) {
      chosen.push(...ordered([...latest, ...winnersOf(latest)]));
    }
    return ordered(chosen);
  }

  #keepLatest(episodeId: number, candidate: Candidate): void {
    const best = this.#latest.get(episodeId);
    if (!best || byTimeThenArrival(best, candidate) < 0) this.#latest.set(episodeId, candidate);
  }
}
