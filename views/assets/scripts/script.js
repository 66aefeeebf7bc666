// Comforts only: every page works without this.

document.addEventListener('click', async ({ target }) => {
  const button = target instanceof Element ? target.closest('[data-copy]') : null;
  const field = document.getElementById(button?.getAttribute('data-copy') ?? '');
  const label = button?.querySelector('span');
  if (!label || !(field instanceof HTMLInputElement)) return;
  field.select();
  // Browsers offer the clipboard API only over HTTPS.
  const copied = await (navigator.clipboard?.writeText(field.value) ?? Promise.reject()).then(
    () => true,
    () => document.execCommand('copy'),
  );
  label.textContent = copied ? 'Copied' : 'Selected';
  setTimeout(() => (label.textContent = 'Copy'), 2000);
});

/** Runs for each page, since the document outlives them. */
function enhance() {
  for (const button of document.querySelectorAll('[data-copy]')) button.removeAttribute('hidden');
  for (const time of document.querySelectorAll('time')) time.title = new Date(time.dateTime).toLocaleString();
}
enhance();
document.addEventListener('turbo:render', enhance);
