// Keeps the server told of one episode's position. Loading an episode never moves it: only listening and seeking do.

/**
 * @typedef {object} Track What src/web/episodes/track.ts tells of an episode.
 * @property {string} key
 * @property {string} media
 * @property {boolean} isVideo
 * @property {string} title
 * @property {string} podcast
 * @property {string} [cover]
 * @property {string} [page]
 * @property {string} path
 * @property {Record<string, string>} fields
 *
 * @typedef {{ started: number, position: number, total: number, endedAt: number }} Stretch A seek starts where it ends.
 * @typedef {{ say(text: string): void, synced(stretch: Stretch): void }} Display
 */

const REPORT_EVERY_MS = 60_000;
/** A drag, or several presses of "skip", make one report. */
const SEEK_SETTLES_MS = 400;
const CHECK = 'Check the connection, and that you are signed in.';

export class Sitting {
  #media;
  #token;
  #display;
  #listeners = new AbortController();
  #timer;
  #seekTimer = 0;
  /** Reports go one at a time, since each needs the version that the last one made. */
  #turn = Promise.resolve();
  #version = '';
  /** Whether the media stands where the server or the listener wants it. */
  #isReady = false;
  /** Nothing below this is reported. */
  #floor = 0;
  #heard = 0;
  /** The position that the server has, or is about to be sent. */
  #told = 0;
  /** @type {number | undefined} */
  #wanted;
  /** @type {Stretch | undefined} */
  #stretch;
  /** @type {Set<Stretch>} */
  #unsent = new Set();

  /** @param {Track} track @param {HTMLMediaElement} media @param {string} token @param {Display} display */
  constructor(track, media, token, display) {
    this.track = track;
    this.#media = media;
    this.#token = token;
    this.#display = display;
    /** @type {(target: EventTarget, type: string, listener: () => unknown) => void} */
    const on = (target, type, listener) => target.addEventListener(type, listener, { signal: this.#listeners.signal });
    on(media, 'play', () => this.#resume().catch(() => this.#halt(`Your position could not be read. ${CHECK}`)));
    on(media, 'timeupdate', () => this.#note());
    on(media, 'seeking', () => this.#endStretch());
    on(media, 'seeked', () => this.#afterSeek());
    on(media, 'pause', () => this.settle());
    on(window, 'online', () => this.#report());
    on(window, 'pagehide', () => this.#reportAtOnce());
    // A phone may end a hidden page without another word.
    on(document, 'visibilitychange', () => document.hidden && this.#report());
    this.#timer = setInterval(() => this.#report(), REPORT_EVERY_MS);
  }

  /** @param {string} action @param {Record<string, string | number>} fields */
  async call(action, fields = {}) {
    const all = Object.entries({ _csrf: this.#token, ...this.track.fields, ...fields });
    const body = new URLSearchParams(all.map(([name, value]) => [name, String(value)]));
    return (await fetch(`${this.track.path}/${action}`, { method: 'POST', body, keepalive: true })).json();
  }

  /** Has the next start go to this time, and not to the synced position. @param {number} seconds */
  startAt(seconds) {
    this.#wanted = seconds;
  }

  /** Reports where the media stands, and resolves when the server has answered. */
  settle() {
    clearTimeout(this.#seekTimer);
    this.#note();
    this.#cut();
    this.#stretch = undefined;
    const here = this.#here();
    if (this.#isSteady() && !this.#floor && here.position !== this.#told) this.#add(here);
    return this.#report();
  }

  /**
   * Reports, and then holds reports back while a change is made on the server.
   * Resolves to whether that moved this episode, in which case the media stops.
   * @param {() => Promise<unknown>} change
   */
  giveWayTo(change) {
    const moved = this.settle().then(async () => {
      await change();
      const reply = await this.call('resume').catch(() => undefined);
      if (!reply || reply.version === this.#version) return false;
      this.#unsent.clear();
      this.#halt('');
      return true;
    });
    this.#turn = moved.then(() => undefined);
    return moved;
  }

  /** Lets go of the media. What is unsent is tried again for as long as the page is open. */
  async end() {
    const settled = this.settle();
    this.#isReady = false;
    this.#listeners.abort();
    clearInterval(this.#timer);
    await settled;
    if (this.#unsent.size > 0) setTimeout(() => this.end(), REPORT_EVERY_MS);
  }

  /** @param {string} text */
  #say(text) {
    if (!this.#listeners.signal.aborted) this.#display.say(text);
  }

  /** @param {string} reason */
  #halt(reason) {
    this.#isReady = false;
    this.#stretch = undefined;
    if (!this.#listeners.signal.aborted) this.#media.pause();
    this.#say(reason);
  }

  #isSteady() {
    return this.#isReady && !this.#media.seeking && this.#media.readyState > 0;
  }

  /** @returns {Stretch} */
  #here() {
    const { currentTime, duration } = this.#media;
    const position = Math.floor(currentTime);
    return {
      started: position,
      position,
      total: Number.isFinite(duration) ? Math.floor(duration) : 0,
      endedAt: Date.now(),
    };
  }

  #note() {
    if (!this.#isSteady()) return;
    const here = this.#here();
    if (!this.#media.paused) this.#stretch ??= here;
    if (this.#stretch && here.position > this.#stretch.position)
      this.#stretch = { ...here, started: this.#stretch.started };
    if (here.position > this.#floor) this.#floor = 0;
  }

  /** @param {Stretch} stretch */
  #add(stretch) {
    this.#unsent.add(stretch);
    this.#heard += stretch.position - stretch.started;
    this.#told = stretch.position;
  }

  /** Closes the stretch that is being heard. The next one begins where it ends. */
  #cut() {
    const stretch = this.#stretch;
    if (!stretch || stretch.position <= Math.max(stretch.started, this.#floor)) return;
    this.#add(stretch);
    this.#stretch = { ...stretch, started: stretch.position };
  }

  #endStretch() {
    void this.#report();
    this.#stretch = undefined;
  }

  #afterSeek() {
    this.#note();
    clearTimeout(this.#seekTimer);
    if (!this.#isReady || this.#floor) return;
    this.#say('');
    if (this.#media.paused) this.#seekTimer = setTimeout(() => this.settle(), SEEK_SETTLES_MS);
  }

  /** @param {Stretch} stretch */
  async #send(stretch) {
    if (!this.#unsent.delete(stretch)) return;
    const { started, position, total, endedAt } = stretch;
    const age = Math.max(Math.floor((Date.now() - endedAt) / 1000), 0);
    const facts = { started, position, total, age, heard: this.#heard, seek: started === position ? 1 : '' };
    try {
      const { version, staysFinished } = await this.call('play', { ...facts, version: this.#version });
      if (!version) return this.#halt('Another device has played this since. Press play to go on from there.');
      this.#version = version;
      if (position === total) this.#heard = 0;
      if (staysFinished) return this.#say('Stays finished until you have heard a minute.');
      this.#display.synced(stretch);
      if (position === this.#here().position || this.#stretch?.started === position) this.#say('Position synced.');
    } catch {
      this.#unsent.add(stretch);
      this.#say(`Your position is not synced yet. ${CHECK}`);
    }
  }

  #report() {
    this.#cut();
    return (this.#turn = this.#turn.then(async () => {
      for (const stretch of [...this.#unsent]) await this.#send(stretch);
    }));
  }

  /** A page that is going cannot wait for its turn. */
  #reportAtOnce() {
    void this.settle();
    for (const stretch of [...this.#unsent]) void this.#send(stretch);
  }

  /** @param {string} type */
  #next(type) {
    return new Promise((resolve) =>
      this.#media.addEventListener(type, resolve, { once: true, signal: this.#listeners.signal }),
    );
  }

  /** Asks where the episode stands, and goes there if that is news. */
  async #resume() {
    const media = this.#media;
    clearTimeout(this.#seekTimer);
    this.#isReady = false;
    await this.#report();
    const { position, version } = await this.call('resume');
    if (media.readyState === 0) await this.#next('loadedmetadata');
    if (this.#listeners.signal.aborted) return;
    this.#say('');
    if (version !== this.#version || this.#wanted !== undefined) {
      const target = this.#wanted ?? position;
      [this.#version, this.#wanted] = [version, undefined];
      media.currentTime = target >= media.duration ? 0 : target;
      if (media.seeking) await this.#next('seeked');
      // A host that cannot seek plays from the start, which must not rewind the other devices.
      this.#floor = Math.abs(media.currentTime - target) > 2 ? position : 0;
      this.#told = this.#here().position;
      if (this.#floor) this.#say('This file cannot be resumed. Your position stays until you pass it.');
    }
    this.#isReady = true;
    this.#note();
  }
}
