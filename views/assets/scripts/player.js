// The podcast page's player. It reports only stretches that were heard, so loading or seeking never moves a position.

const REPORT_EVERY_MS = 60_000;

const player = document.getElementById('player');
const audio = player.querySelector('audio');
const status = player.querySelector('[role=status]');

/** The episode in the player: its row and form, the server's `version` of it, and the stretch not yet reported. */
let current;
/** Reports go one at a time, since each needs the version that the last one made. */
let queue = Promise.resolve();

async function call(episode, action, fields = {}) {
  const body = new URLSearchParams([...new FormData(episode.form), ...Object.entries(fields)]);
  const reply = await fetch(`${player.dataset.path}/${action}`, { method: 'POST', body, keepalive: true });
  return reply.json();
}

function say(episode, text) {
  if (episode === current) status.textContent = text;
}

function showProgress({ row }, { position, total }) {
  const line = Object.assign(document.createElement('p'), { className: 'hint' });
  const time = new Date(position * 1000).toISOString().slice(position < 3600 ? 14 : 11, 19);
  line.textContent = position === total ? 'Played just now' : `Played to ${time}`;
  row.querySelector('[data-progress]').replaceChildren(line);
}

async function send(episode, stretch) {
  episode.unsent.delete(stretch);
  const { started, position, total, endedAt } = stretch;
  const age = Math.max(Math.floor((Date.now() - endedAt) / 1000), 0);
  try {
    const { version } = await call(episode, 'play', { started, position, total, age, version: episode.version });
    if (version) {
      episode.version = version;
      showProgress(episode, stretch);
      return say(episode, 'Position synced.');
    }
    if (episode === current) audio.pause();
    say(episode, 'Another device has played this since. Press play to go on from there.');
  } catch {
    episode.unsent.add(stretch);
    say(episode, 'Your position is not synced yet. Check the connection, and that you are signed in.');
  }
}

/** Closes the stretch that is being heard. The next one begins where it ends. */
function cut(episode) {
  const { stretch } = episode;
  if (!stretch || stretch.position <= Math.max(stretch.started, episode.floor)) return;
  episode.unsent.add({ ...stretch });
  stretch.started = stretch.position;
}

function report(episode = current) {
  if (!episode) return;
  cut(episode);
  queue = queue.then(async () => {
    for (const stretch of [...episode.unsent]) if (episode.unsent.has(stretch)) await send(episode, stretch);
  });
}

/** A page that is going cannot wait for its turn. */
function reportAtOnce() {
  if (!current) return;
  cut(current);
  for (const stretch of [...current.unsent]) void send(current, stretch);
}

function noteProgress() {
  if (!current?.isReady || audio.seeking || audio.readyState === 0) return;
  const total = Number.isFinite(audio.duration) ? Math.floor(audio.duration) : 0;
  const position = Math.floor(audio.currentTime);
  if (!audio.paused) current.stretch ??= { started: position, position };
  const { stretch } = current;
  if (stretch && position > stretch.position) Object.assign(stretch, { position, total, endedAt: Date.now() });
  if (position > current.floor) current.floor = 0;
}

function endStretch() {
  report();
  if (current) current.stretch = undefined;
}

const next = (event) => new Promise((resolve) => audio.addEventListener(event, resolve, { once: true }));

/** Asks where the episode stands, and goes there if that is news. */
async function resume(episode) {
  episode.isReady = false;
  report(episode);
  await queue;
  const { position, version } = await call(episode, 'resume');
  if (audio.readyState === 0) await next('loadedmetadata');
  if (episode !== current) return;
  say(episode, '');
  if (version !== episode.version) {
    episode.version = version;
    const target = position >= audio.duration ? 0 : position;
    audio.currentTime = target;
    if (audio.seeking) await next('seeked');
    // A host that cannot seek plays from the start, which must not rewind the other devices.
    episode.floor = Math.abs(audio.currentTime - position) > 2 ? position : 0;
    if (episode.floor) say(episode, 'This file cannot be resumed. Your position stays until you pass it.');
  }
  episode.isReady = true;
  noteProgress();
}

audio.addEventListener('play', () => {
  const episode = current;
  resume(episode).catch(() => {
    if (episode === current) audio.pause();
    say(episode, 'Your position could not be read. Check the connection, and that you are signed in.');
  });
});
audio.addEventListener('timeupdate', noteProgress);
audio.addEventListener('seeking', endStretch);
audio.addEventListener('seeked', noteProgress);
audio.addEventListener('pause', () => {
  noteProgress();
  endStretch();
});
audio.addEventListener('error', () => say(current, 'The audio could not be loaded from the podcast’s host.'));

for (const type of ['play', 'pause', 'emptied']) {
  audio.addEventListener(type, () => {
    for (const link of document.querySelectorAll('[data-media]')) {
      const verb = !audio.paused && current.row.contains(link) ? 'Pause' : 'Play';
      link.querySelector('use').setAttribute('href', `#i-${verb.toLowerCase()}`);
      link.ariaLabel = link.ariaLabel.replace(/^\w+/, verb);
    }
  });
}

function load(row, url) {
  endStretch();
  current = { row, form: row.querySelector('form'), unsent: new Set(), floor: 0 };
  player.querySelector('.name').textContent = row.querySelector('.name').textContent;
  say(current, 'Loading…');
  player.hidden = false;
  audio.src = url;
}

for (const link of document.querySelectorAll('[data-media]')) {
  link.addEventListener('click', (event) => {
    event.preventDefault();
    const row = link.closest('li');
    if (current?.row !== row || audio.error) load(row, link.dataset.media);
    // A failure shows through the error event.
    if (audio.paused) audio.play().catch(() => undefined);
    else audio.pause();
  });
}

// The report on leaving would come after the mark, and undo it.
document.addEventListener('submit', ({ target, submitter }) => {
  if (target !== current?.form || submitter?.value !== 'unplayed') return;
  Object.assign(current, { isReady: false, stretch: undefined, unsent: new Set() });
  audio.pause();
});

setInterval(report, REPORT_EVERY_MS);
addEventListener('online', () => report());
addEventListener('pagehide', reportAtOnce);
// A phone may end a hidden page without another word.
document.addEventListener('visibilitychange', () => document.hidden && report());
