/** Left alone, V8 lets garbage grow to several hundred megabytes on a machine that has them. */
export const nodeFlags = ['--max-semi-space-size=8', '--heap-growing-percent=20'];
