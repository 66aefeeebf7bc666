import type { App } from '../emulated/app.ts';
import { Cardo } from '../emulated/cardo.ts';
import { HOUR, MINUTE } from '../emulated/clock.ts';

/** A play, or a mark as unplayed. */
export interface Listen {
  app: App;
  /** Every part-played position is used once. A mark as unplayed has 0. */
  position: number;
  /** A `new`, which undoes only a finish. */
  isMark: boolean;
  /** The time on the app's clock, and on the server's. */
  dated: number;
  happened: number;
  arrived?: number;
  /** The play that it starts from, if that is the last one that the server sent to the app. */
  resumes?: Listen;
}

/** A time that is further ahead is replaced by the time of arrival. */
const TOLERANCE = 5 * MINUTE;
/** What a server may add to a time to put one play after another. */
const NUDGE = 2;
/** How far a burst of writes may put an account's clock ahead of the server's. */
const STAMP_LEAD = 30;

const arrivalOf = ({ arrived, happened }: Listen) => arrived ?? happened;
const earliestTime = (listen: Listen) => Math.min(listen.dated, arrivalOf(listen));

/** What a server can know of the order of one episode's listens, which are given in their true order. */
export class Order {
  private readonly latestTimes = new Map<Listen, number>();
  private readonly predecessors = new Map<Listen, Set<Listen>>();

  constructor(listens: Listen[]) {
    for (const [index, listen] of listens.entries()) {
      const earlier = listens.slice(0, index);
      const own = earlier.filter(({ app }) => app === listen.app);
      const resumed = earlier.filter((other) => other === listen.resumes);
      const believed = Math.min(listen.dated, arrivalOf(listen) + TOLERANCE);
      const arrivedBefore = (time: number) => earlier.filter(({ arrived }) => arrived !== undefined && arrived < time);
      const pushes = [...own, ...resumed, ...arrivedBefore(Math.max(listen.dated, listen.happened))]
        .map((other) => this.latestTime(other))
        .filter((time) => time >= believed);
      this.latestTimes.set(listen, Math.max(believed, ...pushes.map((time) => time + NUDGE)));

      const direct = [
        ...own,
        ...resumed.filter((other) => this.isLast(other, earlier) && this.latestTime(other) - listen.dated < HOUR),
        ...earlier.filter((other) => this.latestTime(other) < earliestTime(listen)),
        ...(listen.app instanceof Cardo ? [] : arrivedBefore(earliestTime(listen) - STAMP_LEAD)),
      ];
      const indirect = direct.flatMap((other) => [...this.predecessors.get(other)!]);
      this.predecessors.set(listen, new Set([...direct, ...indirect]));
    }
  }

  /** Whether the listen can be shown to come after all of the others that ever reached the server. */
  isLast(listen: Listen, others: Listen[]): boolean {
    const known = this.predecessors.get(listen)!;
    return others.every((other) => other === listen || other.arrived === undefined || known.has(other));
  }

  /** Whether its time alone shows that, before and after a server has corrected any. */
  isDatedLast(listen: Listen, others: Listen[]): boolean {
    const isBefore = (other: Listen) => Math.max(other.dated, this.latestTime(other)) < earliestTime(listen);
    return others.every((other) => other === listen || isBefore(other));
  }

  private latestTime(listen: Listen): number {
    return this.latestTimes.get(listen)!;
  }
}
