// The server writes every date, so it has to know this browser's zone.
document.cookie = [
  `earmark_zone=${encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone)}`,
  `path=${new URL(import.meta.url).pathname.replace(/(.*)\/assets\/.*/, '$1') || '/'}`,
  'max-age=31536000',
  'samesite=lax',
].join('; ');
