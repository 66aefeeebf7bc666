import { startServer } from '../../support/server.ts';
import type { App, AppOptions } from './app.ts';
import { manualClock, MINUTE } from './clock.ts';
import { ConnectionLost, overHttp, type AppRequest, type Transport } from './transport.ts';

type Interception = (deliver: () => ReturnType<Transport>) => ReturnType<Transport>;
type InstallOptions = Partial<AppOptions> & { accountPassword?: boolean };

/** Patterns for the `METHOD url` of a request, in both APIs. */
export const FEED_DOWNLOAD = /^GET .*\/subscriptions/;
export const FEED_UPLOAD = /^POST .*\/subscription/;
export const ACTION_DOWNLOAD = /^GET .*\/episode/;
export const ACTION_UPLOAD = /^POST .*\/episode/;

/** Gives each test of the file an account of its own, on one server whose clock the apps share. */
export function useHousehold() {
  const clock = manualClock();
  const interceptions = new Map<RegExp, Interception>();
  let server: Awaited<ReturnType<typeof startServer>>;
  let user: Awaited<ReturnType<typeof server.addUser>>;
  let accounts = 0;
  let installs = 0;

  beforeAll(async () => void (server = await startServer({ now: clock.now })));
  afterAll(() => server.close());
  beforeEach(async () => {
    interceptions.clear();
    user = await server.addUser(`user${++accounts}`);
  });
  // An interception that never fired would leave its test proving nothing.
  afterEach(() => expect([...interceptions.keys()]).toEqual([]));

  function transport(request: AppRequest): ReturnType<Transport> {
    for (const [pattern, intercept] of interceptions) {
      if (!pattern.test(`${request.method} ${request.url}`)) continue;
      interceptions.delete(pattern);
      return intercept(() => overHttp(request));
    }
    return overHttp(request);
  }

  /** Syncs each app in turn, a minute apart. */
  async function sync(...apps: App[]): Promise<void> {
    for (const app of apps) {
      clock.advance(MINUTE);
      await app.sync();
    }
    clock.advance(MINUTE);
  }

  return {
    clock,
    sync,
    url: () => server.url,

    /** Signs an app in, with an app password of its own unless told otherwise. */
    async install<T extends App>(Kind: new (options: AppOptions) => T, options: InstallOptions = {}): Promise<T> {
      const device = options.device ?? `${Kind.name.toLowerCase()}-${++installs}`;
      const password = options.accountPassword ? user.password : await server.addAppPassword(user, device);
      const defaults = { url: server.url, user: user.name, mode: 'gpodder', now: clock.now, transport } as const;
      const app = new Kind({ ...defaults, device, password, ...options });
      await app.connect();
      return app;
    },

    /** Holds the next matching request back while something else happens. */
    before(pattern: RegExp, meanwhile: () => Promise<void>): void {
      interceptions.set(pattern, (deliver) => meanwhile().then(deliver));
    },

    /** Runs a sync in which the server handles the matching request, but its reply never arrives. */
    async syncLosingReply(app: App, pattern: RegExp): Promise<void> {
      interceptions.set(pattern, (deliver) => deliver().then(() => Promise.reject(new ConnectionLost())));
      await expect(sync(app)).rejects.toThrow(ConnectionLost);
    },
  };
}
