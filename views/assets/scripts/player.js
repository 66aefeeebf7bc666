// The player. It stands beside the body, which is all that Turbo replaces, so no change of page touches it.
import { refresh } from './navigation.js';
import { listenToKeys, listenToSystem, tellSystem } from './remote-controls.js';
import { Sitting } from './sitting.js';

/** @typedef {import('./sitting.js').Track} Track */

const [BACK, FORWARD] = [15, 30];
/** A host that has sent nothing by then counts as dead. Browsers wait for minutes. */
const PATIENCE_MS = 30_000;
const UNLOADABLE = 'The episode could not be loaded from the podcast’s host.';
const SPEED = 'earmark-speed';

/** @template {Element} T @param {ParentNode} parent @param {string} selector @param {new () => T} type */
function part(parent, selector, type) {
  const element = parent.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`The player lacks ${selector}.`);
}

const player = part(
  document.importNode(part(document, '#player-parts', HTMLTemplateElement).content, true),
  '#player',
  HTMLElement,
);
const audio = part(player, 'audio', HTMLAudioElement);
const video = part(player, 'video', HTMLVideoElement);
const slider = part(player, '[type=range]', HTMLInputElement);
const speed = part(player, '[name=speed]', HTMLSelectElement);
const chapters = part(player, '[name=chapter]', HTMLSelectElement);
const status = part(player, '[role=status]', HTMLElement);
const skipNote = part(player, '[role=alert]', HTMLElement);

/** @type {HTMLMediaElement} */
let media = audio;
/** @type {Sitting | undefined} */
let sitting;
let isDragging = false;
let hasFailed = false;
let patience = 0;
/** What Up next has passed over since an episode last ended or was chosen: the titles, by key. @type {Map<string, string>} */
const skipped = new Map();

/** @param {number} seconds */
const clock = (seconds) =>
  new Date(seconds * 1000)
    .toISOString()
    .slice(11, 19)
    .replace(/^00:0?|^0/, '');

/** @param {Track} track */
const rowsOf = (track) => [...document.querySelectorAll(`[data-key="${track.key}"]`)];

/** @param {string} text */
function say(text) {
  status.textContent = hasFailed ? UNLOADABLE : text || (sitting?.track.podcast ?? '');
}

function showButtons() {
  const own = [player, ...(sitting ? rowsOf(sitting.track) : [])];
  for (const button of document.querySelectorAll('[data-play], [data-do=toggle]')) {
    const verb = !media.paused && own.some((row) => row.contains(button)) ? 'Pause' : 'Play';
    button.querySelector('use')?.setAttribute('href', `#i-${verb.toLowerCase()}`);
    button.querySelector('span')?.replaceChildren(verb);
    button.ariaLabel = (button.ariaLabel ?? '').replace(/^\w+/, verb);
  }
}

function showTime() {
  const length = Number.isFinite(media.duration) ? media.duration : 0;
  slider.max = String(Math.floor(length));
  if (!isDragging) slider.valueAsNumber = media.currentTime;
  slider.ariaValueText = part(player, '[data-time=heard]', HTMLElement).textContent = clock(slider.valueAsNumber);
  part(player, '[data-time=length]', HTMLElement).textContent = clock(length);
  if (document.activeElement === chapters) return;
  chapters.selectedIndex = Math.max(
    [...chapters.options].findLastIndex(({ value }) => Number(value) <= media.currentTime),
    0,
  );
}

/** @param {Track} track @param {import('./sitting.js').Stretch} stretch */
function showProgress(track, { position, total }) {
  const textContent = position === total ? 'Played just now' : `Played to ${clock(position)}`;
  for (const row of rowsOf(track)) {
    const line = Object.assign(document.createElement('p'), { className: 'hint', textContent });
    row.querySelector('[data-progress]')?.replaceChildren(line);
  }
}

/** Chapters are a comfort, so the player goes on without them. @param {Track} track */
async function showChapters(track) {
  /** @type {{ start: number, title: string }[]} */
  const all = track.page
    ? await fetch(`${track.page}/chapters`)
        .then((reply) => reply.json())
        .catch(() => [])
    : [];
  if (track !== sitting?.track) return;
  chapters.replaceChildren(...all.map(({ start, title }) => new Option(title || clock(start), String(start))));
  chapters.hidden = all.length === 0;
}

function unload() {
  const ended = sitting?.end();
  sitting = undefined;
  hasFailed = false;
  clearTimeout(patience);
  media.removeAttribute('src');
  media.load();
  player.hidden = chapters.hidden = true;
  tellSystem();
  showButtons();
  return ended;
}

/** @param {Track} track */
function load(track) {
  void unload();
  media = track.isVideo ? video : audio;
  sitting = new Sitting(track, media, player.dataset.token ?? '', {
    say,
    synced: (stretch) => showProgress(track, stretch),
  });
  Object.assign(part(player, '.name', HTMLAnchorElement), { textContent: track.title, href: track.page ?? track.path });
  Object.assign(part(player, 'img', HTMLImageElement), { hidden: !track.cover }, track.cover && { src: track.cover });
  video.hidden = !track.isVideo;
  player.hidden = false;
  if (!player.isConnected) document.documentElement.append(player);
  say('Loading…');
  media.src = track.media;
  tellSystem(track);
  void showChapters(track);
}

/** A failure shows through the error event, and a refusal to start as the play button. */
function play() {
  if (!sitting) return;
  if (hasFailed) load(sitting.track);
  media.play().catch(() => undefined);
  clearTimeout(patience);
  patience = setTimeout(() => media.readyState === 0 && !media.paused && passOver(), PATIENCE_MS);
}

/** @param {number} seconds */
function seek(seconds) {
  if (media.readyState > 0) media.currentTime = Math.min(Math.max(seconds, 0), media.duration);
}

function showSkipped() {
  const titles = [...skipped.values()];
  const which = titles.length > 1 ? `${titles.length} episodes` : `“${titles[0]}”`;
  skipNote.textContent = titles.length > 0 ? `Could not load ${which}. Skipped, and kept in Up next.` : '';
}

function forgetSkipped() {
  skipped.clear();
  showSkipped();
}

/** Says that the episode cannot be played. If it is in Up next, that goes on, but only once round. */
async function passOver() {
  const failed = sitting;
  if (!failed || hasFailed) return;
  hasFailed = true;
  media.pause();
  say('');
  await failed.settle();
  const reply = await failed.call('next').catch(() => undefined);
  if (failed !== sitting || !reply?.isQueued || !reply.track || skipped.has(reply.track.key)) return;
  skipped.set(failed.track.key, failed.track.title);
  showSkipped();
  load(reply.track);
  play();
}

async function playNext() {
  const last = sitting;
  await last?.settle();
  const reply = await last?.call('next').catch(() => undefined);
  if (!last || last !== sitting) return;
  forgetSkipped();
  const isListed = rowsOf(last.track).length > 0;
  if (reply?.track) {
    load(reply.track);
    play();
  } else if (!media.ended) say(reply ? 'Nothing is up next.' : 'Up next could not be read.');
  // A refresh would cut off a request, take away an offer of Undo, and close what is open.
  if (isListed && !document.querySelector('[aria-busy], #notice:not([hidden]) form, details[open]')) refresh();
}

function applySpeed() {
  for (const element of [audio, video]) element.defaultPlaybackRate = element.playbackRate = Number(speed.value);
}

/** @param {number} step */
function changeSpeed(step) {
  speed.selectedIndex = Math.min(Math.max(speed.selectedIndex + step, 0), speed.length - 1);
  applySpeed();
  localStorage.setItem(SPEED, speed.value);
}

/** @type {import('./remote-controls.js').Commands} */
const commands = {
  play,
  pause: () => media.pause(),
  toggle: () => (media.paused ? play() : media.pause()),
  back: () => seek(media.currentTime - BACK),
  forward: () => seek(media.currentTime + FORWARD),
  slower: () => changeSpeed(-1),
  faster: () => changeSpeed(1),
  next: playNext,
  close: () => (forgetSkipped(), unload()),
};
listenToKeys(commands, () => !!sitting);
listenToSystem(commands, seek);
for (const [name, command] of Object.entries(commands)) {
  player.querySelector(`[data-do=${name}]`)?.addEventListener('click', command);
}

speed.value = localStorage.getItem(SPEED) ?? '1';
speed.value ||= '1';
applySpeed();
speed.addEventListener('change', () => changeSpeed(0));
chapters.addEventListener('change', () => seek(Number(chapters.value)));
slider.addEventListener('input', () => {
  isDragging = true;
  showTime();
});
slider.addEventListener('change', () => {
  isDragging = false;
  seek(slider.valueAsNumber);
});

for (const element of [audio, video]) {
  for (const type of ['play', 'pause', 'emptied']) element.addEventListener(type, showButtons);
  for (const type of ['timeupdate', 'durationchange', 'emptied']) element.addEventListener(type, showTime);
  element.addEventListener('ended', playNext);
  element.addEventListener('error', passOver);
}
document.addEventListener('turbo:render', showButtons);
// The page's end and the notices stay clear of the player, and of the video above it.
const sizes = new ResizeObserver(() =>
  document.documentElement.style.setProperty('--player', `${player.offsetHeight + video.offsetHeight}px`),
);
for (const element of [player, video]) sizes.observe(element);

// This listens before Turbo does, which would otherwise follow a link to media on the same host.
addEventListener(
  'click',
  (event) => {
    const link = event.target instanceof Element ? event.target.closest('[data-play], [data-seek]') : null;
    const described = link?.closest('[data-track]')?.getAttribute('data-track');
    if (!link || !described || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [track, time] = [JSON.parse(described), link.getAttribute('data-seek')];
    forgetSkipped();
    if (track.key !== sitting?.track.key || hasFailed) load(track);
    if (time === null) return void commands.toggle();
    if (media.paused || media.readyState === 0) sitting?.startAt(Number(time));
    else seek(Number(time));
    play();
  },
  { capture: true },
);

/** Whether a form may set the episode's position. @param {Track} track @param {HTMLFormElement} form @param {unknown} body */
function mayMove(track, form, body) {
  const mark = body instanceof URLSearchParams && body.get('as');
  if (mark === 'played' || mark === 'unplayed') return rowsOf(track).some((row) => row.contains(form));
  return mark === 'older' || /\/history\/\d+\/restore$/.test(form.action);
}

// A report that came after a mark or a restore would undo it. One that comes before is what Undo returns to.
document.addEventListener('turbo:before-fetch-request', async (event) => {
  const [{ target, detail }, current] = [event, sitting];
  if (!current || !(target instanceof HTMLFormElement)) return;
  if (!mayMove(current.track, target, detail.fetchOptions.body)) return;
  event.preventDefault();
  const send = () =>
    new Promise((resolve) => {
      document.addEventListener('turbo:submit-end', resolve, { once: true });
      detail.resume(undefined);
    });
  if ((await current.giveWayTo(send)) && current === sitting) commands.close();
});
