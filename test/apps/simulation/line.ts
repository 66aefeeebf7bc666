import { ConnectionLost, type AppRequest, type AppResponse, type Transport } from '../emulated/transport.ts';

export type Fate = 'delivered' | 'request lost' | 'reply lost';

/** A request and what came of it, with both bodies parsed. */
export interface Exchange {
  request: AppRequest;
  topic: ReturnType<typeof topicOf>;
  fate: Fate;
  sent?: unknown;
  received?: unknown;
}

export function topicOf(request: AppRequest | undefined) {
  if (request?.url.includes('/subscription')) return `${request.method} feeds` as const;
  return request?.url.includes('/episode') ? (`${request.method} actions` as const) : undefined;
}

interface Held {
  request: AppRequest;
  answer: (reply: Promise<AppResponse>) => void;
}

/** One app's connection: it holds each request until the simulation decides its fate, so a run can be replayed. */
export class Line {
  online = true;
  private held?: Held;
  private paused = Promise.withResolvers<void>();

  readonly transport: Transport = (request) =>
    new Promise((answer) => {
      this.held = { request, answer };
      this.paused.resolve();
    });

  get waiting(): AppRequest | undefined {
    return this.held?.request;
  }

  /** Runs an app's task up to its first request. */
  async start(task: () => void | Promise<void>): Promise<void> {
    this.paused = Promise.withResolvers();
    Promise.resolve()
      .then(task)
      .then(
        () => this.paused.resolve(),
        (error) => (error instanceof ConnectionLost ? this.paused.resolve() : this.paused.reject(error)),
      );
    await this.paused.promise;
  }

  /** Hands the waiting request to `carry`, and runs the task up to its next request or its end. */
  async release(carry: Transport): Promise<void> {
    const { request, answer } = this.held!;
    this.held = undefined;
    this.paused = Promise.withResolvers();
    answer(carry(request));
    await this.paused.promise;
  }
}
