import { client } from '../../test/support/client.ts';
import { eventually } from '../../test/support/mock-host.ts';
import { visitor } from '../../test/support/web.ts';
import { UNKNOWN_PROGRAM } from '../../test/upgrade/asking.ts';
import { readTables } from '../../test/upgrade/tables.ts';
import { cookieOf } from './listener.js';

const pathOf = (link) => new URL(link).pathname;

/** Leaves every kind of sign-in behind, live and ended. `web` is the admin's browser. */
export async function leaveSignIns(url, env, logins, web) {
  const idOf = async (table, name) => (await readTables(env))[table].find((row) => row.name === name).id;

  const apiCookies = {};
  for (const name of ['ofPassword', 'ofAppPassword', 'neverReturned', 'signedOut']) {
    apiCookies[name] = await cookieOf(url, name === 'ofAppPassword' ? logins.appPassword : logins.ann, UNKNOWN_PROGRAM);
    const step = name === 'signedOut' ? 'logout' : 'login';
    const http = client(url, undefined, { agent: UNKNOWN_PROGRAM, headers: { cookie: apiCookies[name] } });
    if (name !== 'neverReturned') await http.ok('POST', `/api/2/auth/ann/${step}.json`);
  }

  const flow = await client(url, undefined, { agent: 'Kasts/25.04' }).ok('POST', '/login/v2');
  await web.post(pathOf(flow.login), { name: 'Approved, not yet collected' });
  const revoked = { name: 'ann', password: (await web.post('/account/app-passwords', { name: 'Lost' })).secret };
  await web.post(`/account/app-passwords/${await idOf('app_passwords', 'Lost')}/revoke`);

  const importer = visitor(url);
  await importer.signIn(logins.forgetful);
  await importer.upload('/account/data/file', (await importer.get('/account/data/export/json')).html);
  await eventually(async () => (await readTables(env)).imports[0]?.state === 'done');

  await web.post(`/admin/users/${await idOf('users', logins.disabled.name)}/disable`);
  const { name } = logins.forgetful;
  const reset = await web.post(`/admin/users/${await idOf('users', name)}/reset`);
  const invitation = await web.post('/admin/invitations', { note: 'For a neighbour' });
  await client(url, { name, password: 'a wrong guess' }).get('/api/2/devices/U.json');

  const secrets = {
    apiCookies,
    browser: { cookies: [...web.cookies], token: web.token },
    invitation: pathOf(invitation.secret),
    reset: { name, path: pathOf(reset.secret) },
    pollToken: flow.poll.token,
  };
  return { revoked, secrets };
}
