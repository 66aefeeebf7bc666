import { client, play } from '../support/client.ts';
import { earmark, spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';

export const EPISODES = '/api/2/episodes/U.json';
export const ann = { name: 'ann', password: 'long enough' };

export const addAnn = (env) => earmark(['user', 'add', ann.name, '--password-stdin'], { env, input: ann.password });

/** An upload whose actions can all be found again by their feed. */
export function batch(name, size) {
  return Array.from({ length: size }, (_, n) => play(`https://feeds.example/${name}`, `https://media.example/${n}`, n));
}

export const countOf = async (app, name) =>
  (await app.actions(0, `&podcast=https://feeds.example/${name}`)).actions.length;

/** Runs `work` against a server process with one account, and ends that process whatever happens. */
export async function withProcess({ postgres = undefined, env = {}, command = undefined }, work) {
  const database = await newDatabase({ postgres });
  const settings = { ...database.env, ...env };
  await addAnn(settings);
  const server = await spawnServer({ env: settings, command });
  try {
    await work({ server, env: settings, app: client(server.url, ann, { cookies: true }) });
  } finally {
    await server.stop('SIGKILL');
    await database.remove();
  }
}
