// The fixture's script asks the release, and the tests ask today's code, in the one way that is written here.
import { convert } from 'xmlbuilder2';
import { client, NEXTCLOUD } from '../support/client.ts';

/** A program that Earmark does not know, and so makes no allowances for. */
export const UNKNOWN_PROGRAM = 'Script/1.0';

/** What a program may rely on in a reply. An error's wording is for people. */
export async function ask(url, logins, { as, request, body, accept }) {
  const [method, path] = request.split(' ');
  const program = client(url, logins[as], { agent: UNKNOWN_PROGRAM });
  const { status, headers, text, body: json } = await program.request(method, path, body, { accept });
  const type = headers['content-type']?.split(';')[0];
  const content = json || (/xml|opml/.test(type) ? convert(text, { format: 'object' }) : text);
  if (status >= 400) delete content.message;
  delete content.opml?.head.dateCreated;
  return JSON.parse(JSON.stringify({ status, type, location: headers.location, content }));
}

/** One install of an app, which signs in with its cookie if it has one. Its `cursors` are those of its last poll. */
export function appClient(url, { login, agent, device, cookie }) {
  return Object.assign(client(url, login, { agent, device, headers: cookie && { authorization: undefined } }), {
    cookie,
  });
}

/** Reads both streams from the app's cursors. An app without a device uses the Nextcloud API. */
export async function poll(url, app) {
  const http = appClient(url, app);
  // Kasts sends the cursor plus one.
  const since = (stream) => (app.cursors ? app.cursors[stream] + Number(app.agent.startsWith('Kasts')) : 0);
  const [subscriptions, actions] = app.device
    ? [`/api/2/subscriptions/U/${app.device}.json`, '/api/2/episodes/U.json']
    : [`${NEXTCLOUD}/subscriptions`, `${NEXTCLOUD}/episode_action`];
  const { add, remove, timestamp } = await http.ok('GET', `${subscriptions}?since=${since('subscriptions')}`);
  const read = await http.ok('GET', `${actions}?since=${since('actions')}`);
  return { add, remove, actions: read.actions, cursors: { subscriptions: timestamp, actions: read.timestamp } };
}

/** Calls a route such as `GET /lists/:user` with no credentials. Gives its status, or `missing`. */
export async function knock(url, route) {
  const [method, pattern] = route.split(' ');
  const path = pattern.replace(':format', 'json').replace(/:\w+/g, '1');
  const reply = await client(url).request(method, path);
  const nowhere = await client(url).request(method, '/no/such/route');
  return reply.status === 405 || reply.text === nowhere.text ? 'missing' : reply.status;
}

const termsUnder = (heading, help) =>
  new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help)?.[1].match(/(?<=^ {2})\S+(?: \S+)*/gm) ?? [];

/** Each command's operands and flags, as `--help` lists them. `run` takes arguments and gives `{ stdout }`. */
export async function listCommands(run, words = [], operands = []) {
  const { stdout } = await run([...words, '--help']);
  const flags = termsUnder('Options', stdout).flatMap((term) => {
    const value = /[<[]/.exec(term)?.[0];
    return term.match(/(?<!\S)-[\w-]+/g).map((flag) => (value === '<' ? `${flag} VALUE` : flag));
  });
  const commands = { [['earmark', ...words].join(' ')]: { operands, flags } };
  const below = termsUnder('Commands', stdout)
    .map((term) => term.split(' ').filter((word) => word !== '[options]'))
    .filter(([name]) => name !== 'help')
    .map(([name, ...rest]) => listCommands(run, [...words, name.split('|')[0]], rest));
  return Object.assign(commands, ...(await Promise.all(below)));
}

/** Whether settings mean the same as none at all. It throws if they are refused. */
export function isDefault(parseConfig, env) {
  const text = (config) => JSON.stringify(config, (_key, value) => (value instanceof Set ? [...value] : value));
  return text(parseConfig(env)) === text(parseConfig({}));
}
