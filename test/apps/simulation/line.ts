import { ConnectionLost, type AppRequest, type AppResponse, type Transport } from '../emulated/transport.ts';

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
