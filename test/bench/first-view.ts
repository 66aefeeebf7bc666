import { readFileSync } from 'node:fs';
import { client } from '../support/client.ts';
import { spawnServer } from '../support/command.ts';
import { eventually } from '../support/mock-host.ts';
import { READS_FEEDS } from '../support/web-feeds.ts';

/** A client with a visitor's cookies that does nothing with the page. */
export const browserOf = (url, { cookies }) =>
  client(url, undefined, { headers: { cookie: [...cookies].map((pair) => pair.join('=')).join('; ') } });

/** Times a page as the first request of a new process on the server's database, once that has warmed up. */
export async function firstView(server, web, path) {
  const env = { ...server.databaseEnv, ...READS_FEEDS.env, DISABLED_FEATURES: '', LOG_LEVEL: 'debug' };
  const { url, child, output, stop } = await spawnServer({ env });
  const cpu = () => parseInt(readFileSync(`/proc/${child.pid}/schedstat`, 'utf8')) / 1e6;
  try {
    await eventually(() => output.stdout.includes('warmed up'), 60);
    const [start, before] = [performance.now(), cpu()];
    await browserOf(url, web).ok('GET', path);
    return { 'restart ms': Math.round(performance.now() - start), 'restart CPU ms': Math.round(cpu() - before) };
  } finally {
    await stop();
  }
}
