// Turbo follows links and sends forms without leaving the document, so that the player goes on.
// A form that leads to another site or to a download needs data-turbo="false", and a link to a file needs `download`.
import { visit } from './turbo.js';

let keepsTyping = false;

/** Brings the page up to date, where it is scrolled to and with what has been typed into it. */
export function refresh() {
  keepsTyping = true;
  visit(location.href, { action: 'replace' });
}
document.addEventListener('turbo:submit-start', () => (keepsTyping = false));
document.addEventListener('turbo:before-morph-element', (event) => {
  const { target } = event;
  if (keepsTyping && target instanceof HTMLInputElement && target.value !== target.defaultValue) event.preventDefault();
});

// Turbo would drop a page that answers a form without a redirect.
document.addEventListener('turbo:submit-start', ({ detail }) => {
  Object.assign(detail.formSubmission, { mustRedirect: false });
});

// A browser heeds `Refresh` only on a page that it has loaded itself.
let [seconds, timer] = [0, 0];
document.addEventListener('turbo:before-fetch-response', ({ detail }) => {
  seconds = parseInt(detail.fetchResponse.header('Refresh') ?? '');
});
// The wait begins once the page shows, since the answer to a form is followed by a visit.
document.addEventListener('turbo:render', () => {
  clearTimeout(timer);
  if (seconds > 0) timer = setTimeout(refresh, seconds * 1000);
});
for (const type of ['turbo:visit', 'turbo:submit-start']) document.addEventListener(type, () => clearTimeout(timer));

document.addEventListener('turbo:fetch-request-error', ({ target }) => {
  if (target instanceof HTMLFormElement) document.getElementById('unsent')?.removeAttribute('hidden');
});

// The page keeps its place, so its top may be out of sight.
document.addEventListener('turbo:morph', () => {
  document.getElementById('notice')?.classList.add('afloat');
  document.getElementById('error')?.scrollIntoView({ block: 'center' });
});

document.addEventListener('click', ({ target }) => {
  if (!(target instanceof Element)) return;
  target.closest('[data-close]')?.closest('.banner')?.setAttribute('hidden', '');
  for (const menu of document.querySelectorAll('.menu[open]')) if (!menu.contains(target)) menu.removeAttribute('open');
});
