import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'node:http';
import { once } from 'node:events';
import { play } from '../support/client.ts';
import { eventually, hang, item, mediaUrl, rss, useMockHost } from '../support/mock-host.ts';
import { startServer, useServer } from '../support/server.ts';
import { feedsRead, READS_FEEDS } from '../support/web-feeds.ts';
import { opmlOf, signedIn, visitor } from '../support/web.ts';
import { overcastExport } from '../transfer/app-files.ts';
import { dataOf, feed } from '../transfer/helpers.ts';

const PATH = '/account/data';
const [offline, online, host] = [
  useServer({ env: { QUOTA_SETTINGS_MB: '32' } }),
  useServer(READS_FEEDS),
  useMockHost(),
];

const outcome = (web) =>
  eventually(async () => {
    const page = await web.get(PATH);
    return !page.headers.refresh && page.text;
  });

async function source() {
  const account = await signedIn(offline);
  const [app, feed] = [offline.client(account.user), `${host.url}/feed`];
  await app.change([feed]);
  await app.upload(play(feed, `${host.url}/1.mp3`, 120));
  return { ...account, feed, file: (await account.web.get(`${PATH}/export/json`)).html };
}

describe('files', () => {
  test('history is exported as CSV', async () => {
    const { web, feed, user } = await source();
    const { headers, html } = await web.get(`${PATH}/export/csv`);
    expect(headers['content-disposition']).toBe(`attachment; filename=earmark-${user.name}.csv`);
    expect(html).toContain(`,"play",,"${feed}",`);
  });

  test('an export of over 16 MB is imported into another account', async () => {
    const { file, feed } = await source();
    const { web, user } = await signedIn(offline);
    const key = (n) => ({ scope: 'account', key: `k${n}`, value: 'x'.repeat(60_000) });
    const large = { ...JSON.parse(file), settings: Array.from({ length: 300 }, (_, n) => key(n)) };
    expect((await web.upload(`${PATH}/file`, JSON.stringify(large))).status).toBe(303);
    expect(await outcome(web)).toContain('Added 1 device, 1 feed, 1 action, 300 settings.');
    expect(await offline.client(user).list()).toEqual([feed]);
  });

  test('an upload without its token is refused, and starts nothing', async () => {
    const { web, file } = await source();
    expect((await web.upload(`${PATH}/file`, file, { _csrf: 'wrong' })).status).toBe(403);
    expect(await outcome(web)).not.toContain('last import');
  });

  test.each([
    ['{"a":1}', 'not an Earmark export'],
    ['<html/>'.repeat(100_000), 'Not finished The file'],
    ['', 'Not finished The file'],
  ])('a wrong file says so (%#)', async (content, message) => {
    const { web } = await signedIn(offline);
    await web.upload(`${PATH}/file`, content);
    expect(await outcome(web)).toContain(message);
  });

  test('the history’s CSV and a password manager’s are refused, and nothing of them is kept or shown', async () => {
    const history = (await (await source()).web.get(`${PATH}/export/csv`)).html;
    const { web, user } = await signedIn(offline);
    for (const [file, name] of [
      [history, 'history in CSV'],
      ['url,username,password\nhttps://bank.example/feed,ann,hunter2', 'table of passwords'],
    ]) {
      await web.upload(`${PATH}/file`, file);
      const pages = [await outcome(web), (await web.upload('/subscriptions/import', file)).text];
      for (const page of pages) expect(page).toContain(name);
      expect(JSON.stringify([pages, offline.logs, await dataOf(offline, user)])).not.toMatch(/hunter2|bank\.example/);
    }
    expect((await dataOf(offline, user)).feeds).toEqual([]);
  });

  test.each([
    ['mostly bad lines', `${'not a feed at all\n'.repeat(5_000)}${feed('a')}`, 'Added 1 Already there 0 Skipped 5,000'],
    ['comments only', `# Mine, from <opml>\n# ${feed('a')}`, 'Added 0 Already there 0 Skipped 0'],
    ['blank lines only', '\n\n', 'Added 0 Already there 0 Skipped 0'],
    ['a late root', `<!-- <html> ${' '.repeat(70_000)} -->${opmlOf(['A', feed('a')])}`, 'Added 1 Already there 0'],
    ['a picture', Buffer.from(`\x89PNG\n${feed('a')}\n`, 'latin1'), 'The file is a picture'],
    ['a note', `Have a look at ${feed('a')} some time.`, 'The file is text with a few links'],
  ])('the route for programs answers a file of %s', async (_, file, answer) => {
    const { web } = await signedIn(offline);
    expect((await web.upload('/subscriptions/import', file)).text).toContain(answer);
  });

  describe('with a preview', () => {
    const tokenIn = ({ html }) => /name="import" value="([^"]+)"/.exec(html)[1];

    async function preview(web, content, fields = {}) {
      await web.upload(`${PATH}/file`, content, { preview: '1', ...fields });
      await outcome(web);
      return web.get(PATH);
    }

    test('nothing reaches an app until it is accepted, which another instance can take', async () => {
      const other = await startServer({ env: offline.databaseEnv });
      const { web, user } = await signedIn(offline);
      const [app, alone] = [offline.client(user), offline.client(user, { device: 'alone' })];
      await alone.ok('PUT', '/subscriptions/U/alone.json', []);
      const page = await preview(web, overcastExport.replace('"Tea"', '"&lt;b>Tea"'), { everywhere: 'on' });
      expect(page.text).toContain('with 1 subscription, 2 played episodes, 1 position, 1 favourite. Podcasts: <b>Tea.');
      expect((await app.changes()).add).toEqual([]);

      const elsewhere = visitor(other.url);
      await elsewhere.signIn(user);
      await elsewhere.post(`${PATH}/confirm`, { import: tokenIn(page) }).finally(other.close);
      expect(await outcome(web)).toContain('Added 1 feed, 3 actions, 1 favourite.');
      expect([await app.list(), await alone.list()]).toEqual([[feed('tea')], [feed('tea')]]);
    });

    test('a preview that was replaced or discarded starts nothing', async () => {
      const { web, user } = await signedIn(offline);
      const [first, second] = [await preview(web, feed('a')), await preview(web, feed('b'))];
      expect((await web.post(`${PATH}/confirm`, { import: tokenIn(first) })).text).toContain('out of date');
      expect((await web.post(`${PATH}/stop`)).text).not.toContain('What the file holds');
      expect((await web.post(`${PATH}/confirm`, { import: tokenIn(second) })).text).toContain('out of date');
      expect((await offline.client(user).changes()).add).toEqual([]);
    });
  });

  async function dribble(web, file, { ending = '\r\n--edge--\r\n', length = undefined } = {}) {
    const part = (name) => `--edge\r\nContent-Disposition: form-data; name=${name}\r\n\r\n`;
    const body = `${part('"_csrf"')}${web.token}\r\n${part('"file"; filename="a.json"')}${file}${ending}`;
    const cookie = [...web.cookies].map((pair) => pair.join('=')).join('; ');
    const headers = {
      cookie,
      'content-type': 'multipart/form-data; boundary=edge',
      ...(length && { 'content-length': length }),
    };
    const req = request(`${offline.url}${PATH}/file`, { method: 'POST', headers }).on('error', () => {});
    const answered = once(req, 'response');
    for (const piece of body.match(/[^]{1,5}/g)) await sleep(1, req.write(piece));
    req.end();
    await answered;
    req.destroy();
    return outcome(web);
  }

  test('an upload is read wherever its packets end, and refused if it is cut off or too large', async () => {
    const { web } = await signedIn(offline);
    const file = '{"format":"earmark-account",\r\n"version":1}';
    expect(await dribble(web, file)).toContain('Finished');
    expect(await dribble(web, file, { ending: '' })).toContain('The upload is cut off');
    expect(await dribble(web, file, { length: 2 ** 31 })).toContain('at most 1 GB');
  });
});

describe('from a server', () => {
  const stuck = () => {
    host.serve('/api/2/devices/ann.json', hang);
    return { kind: 'gpodder', address: host.url, name: 'ann', password: 'secret there' };
  };

  test.each(['gpodder', 'nextcloud'])('a %s account is copied, and its password kept nowhere', async (kind) => {
    const { user: there, feed } = await source();
    const { web, user } = await signedIn(online);
    await web.post(`${PATH}/server`, { kind, address: offline.url, ...there });
    expect(await outcome(web)).toMatch(/Added .*1 feed, 1 action/);
    expect((await online.client(user).actions()).actions).toMatchObject([{ podcast: feed, position: 120 }]);
    const rows = await Promise.all(
      ['imports', 'browser_sessions'].map((table) => online.ctx.store.db.selectFrom(table).selectAll().execute()),
    );
    expect(JSON.stringify([rows, online.logs])).not.toContain(there.password);
  });

  test('a wrong password is reported', async () => {
    const { web } = await signedIn(online);
    await web.post(`${PATH}/server`, { ...stuck(), address: offline.url });
    expect(await outcome(web)).toContain('refused the name or the password');
  });

  test('with feeds off it is refused, and with private addresses off it does not reach one', async () => {
    const refused = await (await signedIn(offline)).web.post(`${PATH}/server`, stuck());
    expect([refused.status, refused.text]).toEqual([403, expect.stringContaining('“feeds” is off')]);
    const guarded = await startServer({ feeds: true });
    const { web } = await signedIn(guarded);
    await web.post(`${PATH}/server`, stuck());
    expect(await outcome(web).finally(guarded.close)).toContain('private network');
    expect(host.requests).toEqual([]);
  });

  test('another instance shows it, refuses a second, stops it, and sees a server stop end it', async () => {
    const other = await startServer({ feeds: true, env: { ...READS_FEEDS.env, ...online.databaseEnv } });
    const { web, user } = await signedIn(online);
    const elsewhere = visitor(other.url);
    await elsewhere.signIn(user);
    await elsewhere.post(`${PATH}/server`, stuck());
    expect((await web.get(PATH)).text).toContain('Importing');
    expect((await web.post(`${PATH}/server`, stuck())).status).toBe(409);
    await web.post(`${PATH}/stop`);
    expect(await outcome(web)).toContain('You stopped the import');
    await elsewhere.post(`${PATH}/server`, stuck());
    await other.close();
    expect((await web.get(PATH)).text).toContain('The server stopped before the import was done');
  });

  test('an import whose server died does not block the next', async () => {
    const { web, user } = await signedIn(online);
    const row = { user_id: user.id, token: 't', state: 'running', report: '[]', updated_at: online.ctx.now() - 61 };
    await online.ctx.store.write((tx) => tx.insertInto('imports').values(row).execute());
    expect((await web.get(PATH)).text).toContain('Not finished');
    expect((await web.submit(`${PATH}/server`, { ...stuck(), address: offline.url })).status).toBe(303);
    await outcome(web);
  });
});

test('the CSV has the feed’s titles of podcasts and episodes, and none from a feed that the account does not have', async () => {
  const feed = host.serve('/tea.xml', rss('Tea &amp; Cake', item(1, { title: '=Scones' })));
  const [ann, bob] = [await signedIn(online), await signedIn(online)];
  await online.client(ann.user).change([feed]);
  await feedsRead(online);
  const rows = [];
  for (const { user, web } of [ann, bob]) {
    await online.client(user).upload(play(feed, mediaUrl(1), 5));
    rows.push((await web.get(`${PATH}/export/csv`)).html.split('\r\n')[1]);
  }
  expect(rows[0]).toMatch(/"play","Tea & Cake",.*,900,"'=Scones"$/);
  expect(rows[1]).toMatch(/"play",,.*,900,$/);
});
