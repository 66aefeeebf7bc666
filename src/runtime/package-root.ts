/** A file of the installed package. The source is two folders below its root, and the bundle one. */
export const packageFile = (path: string): URL =>
  new URL(`${import.meta.url.endsWith('.ts') ? '../..' : '..'}/${path}`, import.meta.url);
