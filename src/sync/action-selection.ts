import type { ActionRow } from './action-rows.ts';

/** A reply that would be longer is aggregated. */
const MAX_UNAGGREGATED = 10_000;

/** An action chosen for a reply. Its row is left out where it has yet to be loaded. */
export interface Choice {
  id: number;
  at: number;
  row?: ActionRow;
}

interface Candidate extends Choice {
  episodeId: number;
  isPlay: boolean;
  winnerId: number | null;
  winnerAt: number | null;
}

const byTimeThenArrival = (a: Choice, b: Choice): number => a.at - b.at || a.id - b.id;

function keepLatest(latest: Map<number, Candidate>, candidate: Candidate): void {
  const best = latest.get(candidate.episodeId);
  if (!best || byTimeThenArrival(best, candidate) < 0) latest.set(candidate.episodeId, candidate);
}

/** Apps compare a play only with what they have not yet sent, so a stale one without its winner would rewind them. */
function withWinners(candidates: Iterable<Candidate>, aggregated: boolean): Choice[] {
  const chosen = new Map<number, Choice>();
  for (const candidate of candidates) {
    const { id, isPlay, winnerId, winnerAt } = candidate;
    chosen.set(id, candidate);
    if (winnerId !== null && (isPlay || aggregated) && !chosen.has(winnerId)) {
      chosen.set(winnerId, { id: winnerId, at: winnerAt! });
    }
  }
  return [...chosen.values()].sort(byTimeThenArrival);
}

/** Chooses and orders the actions of a reply. Past the limit it keeps a few numbers an episode, not the rows. */
export class Selection {
  readonly #all: Candidate[] = [];
  readonly #latest = new Map<number, Candidate>();
  readonly #aggregated: boolean;

  constructor(aggregated: boolean) {
    this.#aggregated = aggregated;
  }

  add(row: ActionRow): void {
    const { id, at, episodeId, winnerId, winnerAt } = row;
    const candidate = { id, at, episodeId, winnerId, winnerAt, isPlay: row.kind === 'play' };
    if (this.#all.length <= MAX_UNAGGREGATED) this.#all.push({ ...candidate, row });
    else keepLatest(this.#latest, candidate);
  }

  choose(): Choice[] {
    if (!this.#aggregated && this.#latest.size === 0) {
      const chosen = withWinners(this.#all, false);
      if (chosen.length <= MAX_UNAGGREGATED) return chosen;
    }
    for (const candidate of this.#all) keepLatest(this.#latest, candidate);
    return withWinners(this.#latest.values(), true);
  }
}
