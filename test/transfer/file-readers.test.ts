import * as fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { Refusal } from '../../src/errors.ts';
import { findingsIn } from '../../src/transfer/file/read.ts';
import { damaged, savedAs, seeded } from '../formats/helpers.ts';
import { opmlOf } from '../support/web.ts';
import { antennapodBackup, AT, database, gpodderDatabase, overcastExport, PASSWORD, zipOf } from './app-files.ts';
import { feed, media, useFolder } from './helpers.ts';

const pathFor = useFolder();
const [A, B, C, D] = ['a', 'b', 'c', 'd'].map(feed);

async function read(content) {
  const path = pathFor('file');
  writeFileSync(path, content);
  const found = {};
  for await (const [kind, item] of findingsIn(path)) (found[kind] ??= []).push(item);
  return found;
}
const feedsIn = async (content) => (await read(content)).feed.map(({ url, title }) => (title ? [url, title] : url));
const standing = (n, played, position, length, at, more = {}) => ({
  podcast: feed('tea'),
  episode: media(n),
  guid: `ep-${n}`,
  played,
  position,
  length,
  at,
  ...more,
});

describe('apps’ files', () => {
  test('AntennaPod’s backup gives feeds, positions, played state and stars, and neither links nor passwords', async () => {
    const found = await read(antennapodBackup(pathFor('db')));
    expect(found.feed).toEqual([
      { url: feed('tea'), title: 'My tea', subscribed: true },
      { url: feed('archived'), title: 'Archived', subscribed: false },
    ]);
    expect(found.standing).toEqual([
      standing(1, false, 600, 3600, AT),
      standing(2, true, 0, 3600, AT),
      standing(3, true, 0, 0, 0),
      standing(5, false, 30, 3600, AT, { podcast: feed('archived') }),
    ]);
    expect(found.favorite).toEqual([{ podcast: feed('tea'), episode: media(4) }]);
    expect(found.skipped).toMatchObject([{ title: 'Audiobooks' }, { what: 'episodes' }]);
    expect(JSON.stringify(found)).not.toMatch(new RegExp(`${PASSWORD}|sponsor`));
  });

  test('AntennaPod’s queue keeps its order, and an item without media or media without an item is reported', async () => {
    const more = `insert into FeedItems (id, feed, read) values (7, 1, 1), (8, 1, 0), (9, 1, 0), (10, 1, 0);
      insert into Favorites (feeditem) values (8); insert into Queue (feeditem) values (9);
      insert into FeedMedia (feeditem, download_url, position) values (99, '${media(99)}', 5000)`;
    const found = await read(antennapodBackup(pathFor('db'), more));
    expect(found.queued).toEqual([4, 1].map((n) => ({ podcast: feed('tea'), episode: media(n), guid: `ep-${n}` })));
    expect(found.skipped.slice(2).map(({ url, reason }) => [url, reason])).toEqual([
      [media(99), 'belongs to no usable feed'],
      ...Array(3).fill(['', 'is missing']),
    ]);
  });

  test('an older AntennaPod had no states, and every feed in it is subscribed to', async () => {
    const older =
      'alter table Feeds drop state; alter table Feeds drop custom_title; drop table Favorites; drop table Queue';
    expect((await read(antennapodBackup(pathFor('db'), older))).feed).toMatchObject([
      { title: 'Tea', subscribed: true },
      { subscribed: true },
    ]);
  });

  test('gPodder’s database proves a play only by its position', async () => {
    const found = await read(gpodderDatabase(pathFor('db')));
    expect(found.feed).toEqual([{ url: feed('tea'), title: 'Tea', subscribed: true }]);
    expect(found.standing).toEqual([standing(1, false, 600, 3600, AT), standing(2, true, 3565, 3600, AT)]);
    expect(found.skipped).toMatchObject([{ url: media(4) }]);
    expect(JSON.stringify(found)).not.toContain(PASSWORD);
  });

  test('Overcast’s extended export keeps the history of a dropped feed, but not the feed', async () => {
    const found = await read(overcastExport);
    expect(found.feed.map(({ subscribed }) => subscribed)).toEqual([true, false]);
    expect(found.standing).toMatchObject([
      { episode: media(1), played: false, position: 600, at: AT },
      { episode: media(2), played: true },
      { episode: media(4), played: true, podcast: feed('dropped') },
    ]);
    expect(found.favorite).toEqual([{ podcast: feed('tea'), episode: media(1) }]);
  });

  test('Overcast’s plain export marks no feed, and all count', async () => {
    expect((await read(`<opml><outline type="rss" overcastId="1" xmlUrl="${A}"/></opml>`)).feed).toEqual([
      { url: A, subscribed: true },
    ]);
  });
});

describe('lists', () => {
  const titled = [
    [A, 'Café, “noir”'],
    [B, 'Bee'],
  ];
  const csv = `url,title\n${A},"Café, “noir”"\n${B},Bee\n`;

  test.each([
    ['CSV with the URL first', csv],
    ['CSV with the title first', `Title,Feed URL\n"Café, “noir”",${A}\nBee,${B}`],
    ['CSV without a header', `${A},"Café, “noir”"\n${B},Bee`],
    ['CSV with a header in another language', `Titel;Adresse\nCafé, “noir”;${A}\nBee;${B}`],
    ['CSV under a heading', `sep=;\nMy podcasts;;\n;;\nName;Website;RSS\nCafé, “noir”;${C};${A}\n;;\nBee;${D};${B}`],
    ['CSV whose column "URL" is the website', `Title,URL,Podcast RSS\n"Café, “noir”",${C},${A}\nBee,${D},${B}`],
    ['CSV in a Markdown fence', `\`\`\`csv\n${csv}\`\`\`\n`],
    ['JSON under a comment', `// Exported\n${JSON.stringify(titled.map(([url, title]) => ({ url, title })))}`],
    ['tabs', `${A}\tCafé, “noir”\n${B}\tBee`],
    ['titles before URLs', `- Café, “noir”: ${A}\n2. Bee – ${B}`],
    ['links in Markdown', `[Café, “noir”](${A})\n[Bee](${B})`],
    ['a list in Markdown', `# Mine\n\n- [Café, “noir”](${A})\n2. [Bee](${B}) – weekly`],
    ['a list in Markdown in a zip', zipOf({ 'feeds.md': `* [Café, “noir”](${A})\n* [Bee](${B})` })],
    ['OPML after other text', `\`\`\`xml\n${opmlOf(['Café, “noir”', A], ['Bee', B])}\n\`\`\``],
    [
      'a zip',
      zipOf({
        'Takeout/': '',
        'Takeout/a.opml': opmlOf(['Café, “noir”', A], ['Bee', B]),
        '__MACOSX/._a.opml': opmlOf(['C', C]),
        'index.html': '<html>',
        'settings.json': '{}',
      }),
    ],
  ])('%s gives the feeds with their titles', async (_, content) => expect(await feedsIn(content)).toEqual(titled));

  test.each(savedAs)('CSV in %s is read', async (_, save) => expect(await feedsIn(save(csv))).toEqual(titled));

  test.each([
    [`${A} # weekly\n${B} "~Tea time" talk\n${C} ${D}`, [A, [B, 'Tea time'], C, D]],
    [`${A},${B}\n${C}; ${D}`, [A, B, C, D]],
    [`"${A}"\n"${B}"`, [A, B]],
    [`url\n${A}`, [A]],
    [`#RSS\n${A} # weekly\n#${B}`, [A]],
    [`${A} Tea time`, [A]],
    [`[Tea #1 [DE]](${A}_(de))`, [[`${A}_(de)`, 'Tea #1 [DE]']]],
    [`${A}\n${B}\n[Site](${C}) [RSS](${D})`, [A, B]],
    [`${A}\n${B}\n- [Feed](${C}) see ${D}`, [A, B]],
    [`[Tea](${A})(weekly)`, [[A, 'Tea']]],
    [JSON.stringify([{ title: `[Site](${B})`, url: A }]), [[A, `[Site](${B})`]]],
    ...[
      'https://a.example/my show.xml',
      'https://a.example/?ids=1,2',
      'https://a.example/a,b/feed',
      `https://a.example/?of=${A},${B}`,
    ].map((url) => [url, [url]]),
  ])('%j is read line by line', async (text, feeds) => expect(await feedsIn(text)).toEqual(feeds));

  test('URLs with a comma in their paths stay whole', async () => {
    const urls = ['http://pod.example/a,b', 'http://pod.example/c,d'];
    expect(await feedsIn(urls.join('\n'))).toEqual(await feedsIn(JSON.stringify(urls)));
  });

  test('a row of CSV is no comment for having a title that starts with #', async () => {
    expect(await feedsIn(`# mine\ntitle,url\n#1 Dads,${A}\n# Old,${B}`)).toEqual([[A, '#1 Dads']]);
  });

  test.each([
    [`Tea,feeds.example/tea.xml\nA,${A}`, ['Tea']],
    [`title,url\nTea,feeds.example/tea.xml\nPodcast,\nA,${A}`, ['Tea', 'Podcast']],
    [`Titel;Adresse\nTee;\nKuchen;\nA;${A}`, ['Tee', 'Kuchen']],
  ])('the rows above the first URL of %j are reported', async (csv, titles) => {
    expect((await read(csv)).skipped.map(({ title }) => title)).toEqual(titles);
  });

  test('an entry without a usable URL is reported', async () => {
    const opml = `<opml><outline type="rss" text="None" xmlUrl=""/><outline text="Folder"><outline type="rss" text="Site" htmlUrl="${B}"/><outline xmlUrl="${A}"/></outline></opml>`;
    expect((await read(opml)).skipped).toMatchObject([{ title: 'None', reason: 'is missing' }, { title: 'Site' }]);
    expect((await read(`${A}\nfeeds.example/b.xml`)).skipped).toMatchObject([{ url: 'feeds.example/b.xml' }]);
    expect((await read(`title,url\nNone,\nA,${A}`)).skipped).toMatchObject([{ title: 'None' }]);
  });

  test('every outline is a feed, a folder, or reported', async () => {
    const found = await read(`<opml><body><outline text="Folder">
      <outline text="A" feedUrl="${A}" url="${D}"><outline text="Inner" url="${media(1)}"/></outline>
      <outline text="B" type="audio" rssUrl="${B}"/><outline text="More" type="include" url="${C}"/>
      <outline text="Clip" type="video" url="${D}"/><outline text="Odd" href="${D}"/><outline text="Bare"/>
      <outline text="Stray" type="podcast-episode" enclosureUrl="${media(2)}"/></outline></body></opml>`);
    expect(found.feed.map(({ url }) => url)).toEqual([A, B]);
    expect(found.skipped.map(({ what, title, url }) => [what, title, url])).toEqual([
      ['episodes', 'Inner', media(1)],
      ['feeds', 'More', C],
      ['feeds', 'Clip', D],
      ['feeds', 'Odd', D],
      ['feeds', 'Bare', ''],
      ['episodes', 'Stray', media(2)],
    ]);
    expect(found.skipped[1].reason).toContain('another OPML file');
    expect(await read(overcastExport)).toMatchObject({ note: ['The app’s playlists are not copied.'] });
  });

  test.each([
    ['titles on lines of their own', `My podcasts:\nWho said that?\n${A}\nTea\n${B}`],
    ['a heading, and URLs that do not look like feeds', 'Mine\nhttps://a.example/1\nhttps://b.example/2'],
    ['a column of counts', `Title,URL,Episodes,Latest episode\nA,${A},5,${media(1)}\nB,${B},6,${media(2)}`],
    ['a column that is headed "feed"', 'name,feed,rating\nA,https://a.example/1,5\nB,https://b.example/2,4'],
  ])('a list with %s is one', async (_, text) => expect(await feedsIn(text)).toHaveLength(2));

  test.each([
    ['a URL and a title', [{ url: 'https://a.example/1', title: 'A' }]],
    ['gpodder.net’s podcasts', [{ url: 'https://a.example/1', title: 'A', mygpo_link: '' }]],
    ['more fields, and URLs that look like feeds', [{ url: A, title: 'A', rating: 5 }]],
  ])('JSON with %s is a list', async (_, list) => expect(await feedsIn(JSON.stringify(list))).toHaveLength(1));

  test.each([
    ['another app’s database', () => database(pathFor('db'), { shows: { text: 'url' } }, {}), 'neither AntennaPod’s'],
    ['a damaged backup', () => antennapodBackup(pathFor('db')).subarray(0, 10_000), 'damaged or cut off'],
    ['settings in JSON', () => '[{"theme":"dark"}]', 'JSON whose entries'],
    ['OPML that is cut off', () => opmlOf(['B', B]).slice(0, -9), 'cut off'],
  ])('%s in a zip is reported, and hides no list', async (_, content, reason) => {
    const { feed, note } = await read(zipOf({ other: content(), 'feeds.csv': `title,url\nA,${A}` }));
    expect(feed).toEqual([{ url: A, title: 'A', subscribed: true }]);
    expect(note).toEqual(['Of the zip, feeds.csv was read.', expect.stringMatching(`^Passed over other: .*${reason}`)]);
  });

  test('a title that was escaped twice is read as it was meant', async () => {
    expect(await feedsIn(opmlOf(['Tea &amp;amp; Cake', A]))).toEqual([[A, 'Tea & Cake']]);
  });
});

describe('refusals', () => {
  const backup = (then) => () => antennapodBackup(pathFor('db'), then);
  const opml = opmlOf(['A', A]);

  test.each([
    ['a picture', () => Buffer.from('89504e470d0a1a0a0000000d', 'hex')],
    ['a PDF', () => `%PDF-1.7\n${A}\n`],
    ['an archive other than zip', () => Buffer.from('1f8b0800', 'hex')],
    ['a kind that Earmark does not know', () => Buffer.from(`\x01\x02\x03\x04\x05\n${A}\n`)],
    ['a web page', () => `<!DOCTYPE html><a href="${A}">`],
    ['one podcast’s feed', () => '<?xml version="1.0"?><rss><channel/></rss>'],
    ['a browser’s bookmarks', () => `<!DOCTYPE NETSCAPE-Bookmark-file-1>\n<DL><DT><A HREF="${A}">A</A></DL>`],
    ['a playlist', () => `#EXTM3U\n${media(1)}`],
    ['text with a few links', () => `Dear Ann,\nthanks.\nHere it is:\n${A}\nSee ${B} too.\nYours\nBob`],
    ...[
      `Hi Ann,\n${A}\nBob`,
      `You should listen to this one\n${A}`,
      `Remember to look at ${A}`,
      `See ${A} for more.`,
      `See [this one](${A}) for more.`,
      '[Tickets](https://shop.example/)\n[Chat](https://chat.example/us)',
      'Tickets\nhttps://shop.example/tickets',
      'Sponsor: https://shop.example/\nChat: https://chat.example/us\nMerch: https://shirts.example/',
    ].map((text) => ['text with a few links', () => text]),
    ...[
      `${media(1)}\n${media(2)}`,
      JSON.stringify([media(1), media(2)]),
      JSON.stringify([{ title: 'Scones', url: media(1) }]),
      `Tea,${A},${media(1)}`,
      `Titel;Adresse\nEins;${media(1)}`,
      `Podcast,Feed URL,Episode title\nTea,${A},Scones`,
      `title,url,duration\nScones,https://pod.example/scones,30:00`,
    ].map((text) => ['a list of episodes', () => text]),
    ...[
      `name,url,username,password,note\nTea,${A},ann,secret,`,
      `"url","username","password","httpRealm"\n"https://bank.example","ann","secret",`,
      'folder,type,name,login_uri,login_username,login_password\n,login,Bank,https://bank.example/,ann,"two\nlines"',
      'Titel;Benutzer;Passwort;Adresse\nBank;ann;secret;https://bank.example/',
      '[{"url":"https://bank.example/","password":"secret"}]',
    ].map((text) => ['of passwords', () => text]),
    ['do not look like feeds', () => 'Bank,https://bank.example/,ann,secret'],
    ['history in CSV', () => `time_utc,action,podcast_title,podcast,episode\n2025,play,Tea,${A},https://a.example/1`],
    ['do not look like feeds', () => '[{"title":"Bank","url":"https://bank.example/","visits":3}]'],
    ['JSON whose entries have no', () => JSON.stringify([{ podcast: A, episode: media(1), action: 'play' }])],
    ['is empty', () => ' \n'],
    ['The file is not valid JSON: the comma at line 2 column 32', () => `[\n  "${A}",\n]`],
    ['save it as UTF-8', () => Buffer.from(`[{"url":"${A}","title":"\x95\\"}]`, 'latin1')],
    ['Several columns', () => `${A},${B},Tea`],
    ['history in CSV', () => `time_utc,action,podcast,episode\n2025,play,${A},${media(1)}`],
    ['quotes are closed', () => `title,url\nA,${A}\n"B,${B}`],
    ['more than 50,000 feeds', () => `title,url\n${`A,${A}\n`.repeat(50_100)}`],
    ['at most 64 MB', () => opml.padEnd(64 * 2 ** 20 + 1)],
    ['neither AntennaPod’s nor gPodder’s', () => database(pathFor('db'), { notes: { text: 'body' } }, {})],
    [
      'earmark import opodsync',
      () => database(pathFor('db'), { users: { text: 'name' }, episodes_actions: { text: 'url' } }, {}),
    ],
    ['damaged or cut off', () => backup('')().subarray(0, 10_000)],
    [
      'neither AntennaPod’s',
      backup(
        'drop table Feeds; create view Feeds as with recursive n(id) as (select 1 union all select id + 1 from n) select id, id as download_url from n',
      ),
    ],
    [
      'no column Feeds.download_url',
      backup('alter table Feeds drop download_url; alter table Feeds add download_url as (hex(zeroblob(id * 9)))'),
    ],
    ['holds no file', () => zipOf({ 'inner.zip': zipOf({ 'a.opml': opml }) })],
    ['both a.opml and b.opml', () => zipOf({ 'a.opml': opml, 'b.opml': opml })],
    ['Save it as CSV', () => zipOf({ '[Content_Types].xml': '<Types/>' })],
    ['has a password', () => zipOf({ 'a.opml': opml }, { flags: 1 })],
    ['zip is damaged', () => zipOf({ 'a.opml': opml }, { checksum: 1 })],
    ['over 1,000 files', () => zipOf(Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [`f${n}`, ''])))],
    ['neither AntennaPod’s', () => zipOf({ 'a.db': database(pathFor('db'), { notes: { text: 'body' } }, {}) })],
    ['With b.json, the zip unpacks', () => zipOf({ 'a.json': '[1]'.padEnd(9e6), 'b.json': '[2]'.padEnd(9e6) })],
    ['200 times', () => zipOf({ 'bomb.opml': opml.padEnd(20 * 2 ** 20) })],
    ['zip is damaged', () => zipOf({ 'liar.opml': opml.padEnd(20 * 2 ** 20) }, { size: 200_000 })],
  ])('%s (%#)', (message, content) => expect(read(content())).rejects.toThrow(message));

  test('a huge value in a database is not loaded', async () => {
    const found = await read(
      backup('update Feeds set download_url = download_url || hex(zeroblob(9999)) where id = 2')(),
    );
    expect(found.skipped[0]).toMatchObject({ title: 'Archived', url: '' });
  });
});

test.each([
  ['Overcast’s export', () => overcastExport],
  ['CSV', () => `title,url\n"Tea, hot",${A}\nBee,${B}\n`],
  ['a list', () => `${A} # weekly\n${B} "~Tea" talk\nSee: ${C} ${D}`],
  ['a zip', () => zipOf({ 'a.opml': overcastExport, 'b.txt': A })],
  [
    'AntennaPod’s backup',
    () => antennapodBackup(pathFor('db'), 'pragma journal_mode = delete; pragma page_size = 512; vacuum'),
  ],
  ['gPodder’s database', () => gpodderDatabase(pathFor('db'))],
])('%s gives a library or a refusal when damaged', (_, sample) =>
  fc.assert(
    fc.asyncProperty(damaged(sample()), async (bytes) => {
      await read(bytes).catch((error) => expect(error).toBeInstanceOf(Refusal));
    }),
    seeded,
  ),
);
