// An element with `data-live` follows the one of the same id on the page that the attribute names.

async function followLive() {
  const shown = document.querySelector('[data-live]');
  if (!shown || document.hidden) return;
  const reply = await fetch(shown.getAttribute('data-live') ?? '', { redirect: 'error' });
  const fresh = new DOMParser().parseFromString(await reply.text(), 'text/html').getElementById(shown.id);
  // A screen reader announces every change.
  if (fresh && fresh.innerHTML !== shown.innerHTML) shown.replaceChildren(...fresh.childNodes);
}

// After a failure, the next turn tries again.
setInterval(() => followLive().catch(() => undefined), 3000);
