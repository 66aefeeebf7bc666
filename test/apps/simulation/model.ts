import type { App } from '../emulated/app.ts';
import type { Episode } from '../emulated/podcasts.ts';

export interface Library {
  feeds: string[];
  positions: Record<string, number>;
}

interface Listen {
  app: App;
  episode: Episode;
  /** No two listens have the same one. */
  position: number;
  state: 'queued' | 'uploaded' | 'deleted while queued';
}

/** The promise, with no cursors or devices: a feed's last change to arrive counts, and an episode's last listen. */
export class Model {
  private readonly feeds = new Set<string>();
  private readonly listens: Listen[] = [];

  changeArrived({ add, remove }: { add: string[]; remove: string[] }): void {
    for (const feed of add) this.feeds.add(feed);
    for (const feed of remove) this.feeds.delete(feed);
  }

  /** Returns a function that takes the listen back. */
  listened(app: App, episode: Episode, position: number): () => void {
    const listen: Listen = { app, episode, position, state: 'queued' };
    this.listens.push(listen);
    return () => void this.listens.splice(this.listens.indexOf(listen), 1);
  }

  uploadConfirmed(app: App, actions: { position?: number }[]): void {
    for (const listen of this.queuedIn(app)) {
      if (actions.some(({ position }) => position === listen.position)) listen.state = 'uploaded';
    }
  }

  noticeDeletedProgress(app: App): void {
    for (const listen of this.queuedIn(app)) {
      if (app.positionOf(listen.episode) === 0) listen.state = 'deleted while queued';
    }
  }

  /** What an app holds, and what it should. */
  compare(app: App): { actual: Library; expected: Library } {
    const newest = new Map(this.listens.map((listen) => [listen.episode.url, listen]));
    // AntennaPod and Kasts delete a removed feed's progress, yet upload its queued plays. Only echoing their uploads
    // could restore it, and an echo rewinds an episode that is playing. The other apps must still get such a play.
    const due = [...newest.values()]
      .filter((listen) => !(listen.app === app && listen.state === 'deleted while queued'))
      .filter(({ episode }) => this.feeds.has(episode.feed));
    const library = (feeds: Set<string>, positionOf: (listen: Listen) => number) => ({
      feeds: [...feeds].sort(),
      positions: Object.fromEntries(due.map((listen) => [listen.episode.url, positionOf(listen)])),
    });
    return {
      actual: library(app.feeds, ({ episode }) => app.positionOf(episode)),
      expected: library(this.feeds, ({ position }) => position),
    };
  }

  private queuedIn(app: App): Listen[] {
    return this.listens.filter((listen) => listen.app === app && listen.state === 'queued');
  }
}
