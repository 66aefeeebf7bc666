// The ways to work the player without its buttons: keys, and the lock screen's or a headset's controls.

/** @typedef {Record<'play' | 'pause' | 'toggle' | 'back' | 'forward' | 'slower' | 'faster' | 'next' | 'close', () => unknown>} Commands */

/** @type {Record<string, keyof Commands | undefined>} */
const KEYS = { ' ': 'toggle', k: 'toggle', j: 'back', l: 'forward', '<': 'slower', '>': 'faster' };
/** What takes letters. The player's own slider and menus keep the focus after a click, and do not. */
const FIELDS = ':is(input, textarea, select):not(#player *)';

/** @param {Commands} commands @param {() => boolean} isOpen */
export function listenToKeys(commands, isOpen) {
  document.addEventListener('keydown', (event) => {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    const command = KEYS[key.toLowerCase()];
    const takers = key === ' ' ? `${FIELDS}, select, button, summary, video` : FIELDS;
    if (!command || !isOpen() || ctrlKey || metaKey || altKey) return;
    if (target instanceof Element && target.matches(takers)) return;
    event.preventDefault();
    commands[command]();
  });
}

/** @param {Commands} commands @param {(seconds: number) => void} seek */
export function listenToSystem(commands, seek) {
  /** @type {[MediaSessionAction, MediaSessionActionHandler][]} */
  const handlers = [
    ['play', commands.play],
    ['pause', commands.pause],
    ['seekbackward', commands.back],
    ['seekforward', commands.forward],
    ['nexttrack', commands.next],
    ['seekto', ({ seekTime = 0 }) => seek(seekTime)],
  ];
  for (const [action, handler] of handlers) navigator.mediaSession?.setActionHandler(action, handler);
}

/** @param {import('./sitting.js').Track} [track] */
export function tellSystem(track) {
  if (!navigator.mediaSession) return;
  const artwork = track?.cover ? [{ src: track.cover }] : [];
  navigator.mediaSession.metadata = track
    ? new MediaMetadata({ title: track.title, artist: track.podcast, artwork })
    : null;
}
