export const nodeFlags = [
  // Left alone, V8 lets garbage grow to several hundred megabytes on a machine that has them.
  '--max-semi-space-size=8',
  '--heap-growing-percent=20',
  // After one large request it would take all later rows for long-lived, and need full collections to free them.
  '--no-allocation-site-pretenuring',
];
