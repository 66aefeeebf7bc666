import * as fc from 'fast-check';
import { createFeedParser } from '../../../src/formats/feed/parser.ts';
import { cleanText } from '../../../src/formats/text.ts';
import { damaged, expectValueOrRefusal, refusalOf, seeded, utf8 } from '../helpers.ts';
import { enclosure, episodeIn, feedUrl, parse, rss, sample } from './helpers.ts';

const released = Date.parse('2026-03-02T17:00:00Z') / 1000;
const url = 'https://example.org/1.mp3';

describe('formats', () => {
  test('reads RSS with iTunes and Podcasting 2.0 tags', () => {
    expect(parse(sample)).toEqual({
      title: 'Café “Noir”',
      author: 'The Kitchen',
      description: 'Tea & toast\n\nFor 5 €',
      website: 'https://example.org/',
      artwork: 'https://example.org/cover.png',
      spareArtwork: 'https://example.org/small.png',
      categories: ['Arts', 'Food', 'Society & Culture', 'Breakfast'],
      language: 'en-GB',
      guid: '5f0c6b1e-0000-5000-8000-000000000001',
      blocked: true,
      newFeedUrl: 'https://example.org/new?a=1&copy=2',
      episodes: [
        {
          title: 'Première',
          notes: { html: expect.stringContaining('<a href="https://example.org">links</a>') },
          guid: 'one  1',
          url: 'https://Example.org/1 é.mp3?q=a+b%2Bc&copy=2&d',
          mediaType: 'audio/mpeg',
          link: 'https://example.org/1',
          description: 'Notes\nand links ]] too',
          released,
          duration: 3723,
        },
      ],
    });
  });

  test('reads Atom', () => {
    const feed = parse(`<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="de" xml:base="https://example.net/a/">
      <title type="html">&lt;b&gt;Tea&lt;/b&gt;</title><subtitle type="text">Use &lt;b&gt;</subtitle>
      <link rel="self" href="feed"/><link href="home"/><logo>logo.png</logo><category term="food" label="Food"/>
      <author><email>ann@example.org</email><name>Ann</name></author>
      <entry xml:base="b/">
        <source><title>Other</title><id>other</id></source>
        <title>One</title><id>urn:1</id>
        <updated>2026-04-01T00:00:00Z</updated><published>2026-03-02T18:00:00+01:00</published>
        <link rel="enclosure" type="audio/ogg" href="1.ogg"/><link rel="alternate" href="1"/>
        <content type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml"><p>&lt;i&gt;</p><p>b</p></div></content>
      </entry></feed>`);
    expect(feed).toEqual({
      title: 'Tea',
      author: 'Ann',
      description: 'Use <b>',
      website: 'https://example.net/a/home',
      artwork: 'https://example.net/a/logo.png',
      categories: ['Food'],
      language: 'de',
      blocked: false,
      episodes: [
        {
          title: 'One',
          notes: { html: '<div><p>&lt;i&gt;</p><p>b</p></div>' },
          guid: 'urn:1',
          url: 'https://example.net/a/b/1.ogg',
          mediaType: 'audio/ogg',
          link: 'https://example.net/a/b/1',
          description: '<i>\n\nb',
          released,
        },
      ],
    });
  });

  test('reads RDF', () => {
    const feed = parse(`<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/">
      <channel><title>Tea</title><dc:creator>Ann</dc:creator><image r:resource="x"/><items><r:Seq/></items></channel>
      <image><url>https://example.org/logo.png</url></image>
      <item r:about="urn:1"><dc:date>2026-03-02T17:00Z</dc:date><enc:enclosure r:resource="${url}"/></item></r:RDF>`);
    expect(feed).toMatchObject({ title: 'Tea', author: 'Ann', artwork: 'https://example.org/logo.png' });
    expect(feed.episodes).toEqual([{ guid: 'urn:1', url, released }]);
  });

  test.each([
    ['<i:author>A</i:author>', 'xmlns:i="https://www.itunes.com/DTDs/Podcast-1.0.dtd"', 'A'],
    ['<itunes:author>A</itunes:author>', '', 'A'],
    ['<author xmlns="http://www.itunes.com/dtds/podcast-1.0.dtd">a@b</author>', '', 'a@b'],
    ['<itunes:author>A</itunes:author>', 'xmlns:itunes="urn:other"', undefined],
    ['<x xmlns:i="http://www.itunes.com/"/><i:author>A</i:author>', '', undefined],
    ['<managingEditor>ann@example.org (Ann)</managingEditor>', 'xmlns="urn:made-up"', 'Ann'],
    ['<managingEditor>ann@example.org</managingEditor>', '', undefined],
  ])('finds the author of %s under %j', (channel, declarations, author) => {
    expect(parse(rss(channel, declarations)).author).toBe(author);
  });
});

describe('episodes', () => {
  test.each([
    ['<enclosure url="media/1.mp3"/>', 'https://example.org/shows/media/1.mp3'],
    ['<enclosure url="//example.net/1.mp3"/>', 'https://example.net/1.mp3'],
    [`<enclosure url="/cover.png" type="image/png"/>${enclosure}`, url],
    [`<media:group><media:content url="${url}" type="video/mp4"/></media:group>`, url],
    ['<media:content url="/cover.png" type="image/png"/>', undefined],
    ['<enclosure url="/photo.jpg" type="image/jpeg"/>', undefined],
    ['<enclosure url="/photo.JPG?w=2"/>', undefined],
    [`<enclosure url="${url}" type="image/jpeg"/>`, url],
    ['<media:content url="/film" medium="video"/>', 'https://example.org/film'],
    [`<media:content url="${url}"/>`, url],
    ['<link>/post</link><media:content url="/photo" medium="image"/>', undefined],
    ['<link>/watch</link><media:content><media:player url="/embed"/></media:content>', 'https://example.org/watch'],
    ['<enclosure url="javascript:alert(1)"/>', undefined],
    ['<title>Only words</title><enclosure url=""/>', undefined],
  ])('the media of %s is %s', (item, expected) => {
    expect(episodeIn(item)?.url).toBe(expected);
  });

  test("a video channel's entry is an episode that links to its page", () => {
    const { episodes } = parse(`<feed><entry><id>yt:video:abc</id><link rel="alternate" href="/watch?v=abc"/>
      <media:group><media:content url="/v/abc" type="application/x-shockwave-flash"/></media:group></entry></feed>`);
    const page = 'https://example.org/watch?v=abc';
    expect(episodes).toEqual([{ guid: 'yt:video:abc', url: page, link: page, mediaType: 'text/html' }]);
  });

  test('an unreadable date is unknown, and the episode is kept', () => {
    expect(episodeIn(`<pubDate>soon</pubDate>${enclosure}`)).toEqual({ url, mediaType: 'audio/mpeg' });
  });

  test("an episode's block and image are not the podcast's", () => {
    const feed = parse(rss('<item><itunes:block>yes</itunes:block><itunes:image href="/1.png"/></item>'));
    expect(feed).toEqual({ categories: [], blocked: false, episodes: [] });
  });

  test('long text is cut, and what follows it is still read', () => {
    const long = 'word '.repeat(200_000);
    const episode = episodeIn(`<title>${long}</title><description><![CDATA[${long}]]></description>${enclosure}`);
    expect(episode).toMatchObject({ url, title: long.slice(0, 499), description: long.slice(0, 3999) });
  });

  test('the first 50,000 are kept', () => {
    expect(parse(rss(`<item>${enclosure}</item>`.repeat(50_001))).episodes).toHaveLength(50_000);
  });
});

describe('broken markup', () => {
  test.each([
    ['Caf&eacute; R & D', 'Café R & D'],
    ['I <3 tea, 1 < 2', 'I <3 tea, 1 < 2'],
    ['<![CDATA[It&#8217;s]]> &amp;amp; it&#146;s', 'It’s & it’s'],
    ['A <b>bold\0</b>&#1; &lt;one&gt;', 'A bold <one>'],
  ])('the title %j is %j', (written, title) => {
    expect(parse(rss(`<title>${written}</title>`)).title).toBe(title);
  });

  test.each([
    ['unclosed HTML', `<description><p>Notes<br><img src=x><link rel=a></description><guid>g</guid>${enclosure}`],
    ['much unclosed HTML', `<description>${'<b>'.repeat(500)}Notes</description><guid>g</guid>${enclosure}`],
    ['an unclosed description', `<description>Notes<guid>g</guid>${enclosure}`],
    ['an unclosed enclosure', `<enclosure url=${url}><description>Notes</description><guid>g</guid>`],
    ['stray tags', `</p>${'<br>'.repeat(100)}<description>Notes</div></description><GUID>g</guid>${enclosure}`],
    ['many categories', `${'<category>c</category>'.repeat(99)}<summary>Notes</summary><guid>g</guid>${enclosure}`],
  ])('episodes survive %s', (_, item) => {
    const feed = parse(rss(`<item>${item}<item>${item}</item><title>Tea</title>`));
    expect(feed).toMatchObject({ title: 'Tea', episodes: Array(2).fill({ url, guid: 'g', description: 'Notes' }) });
  });

  test.each([
    ["a script's warning first", `<br /><b>Warning</b>: no such key\n${sample}`],
    ['markup after the end', `${sample}<html><item>${enclosure}</item>`],
    ['no last tag', sample.replace('</rss>', '')],
  ])('a feed with %s is read', (_, text) => {
    expect(parse(text)).toEqual(parse(sample));
  });

  test('the entities of a DTD are not expanded', () => {
    expect(parse(`<!DOCTYPE rss [<!ENTITY tea "long">]>${rss('<title>&tea;</title>')}`).title).toBe('&tea;');
  });

  test('a damaged feed gives a value or a refusal', () => expectValueOrRefusal(sample, parse));

  test('damage reads the same however it is chunked, and gives only storable text', () => {
    fc.assert(
      fc.property(damaged(sample), fc.integer({ min: 1, max: 200 }), (bytes, chunkSize) => {
        fc.pre(refusalOf(() => parse(bytes)) === 'accepted');
        const feed = parse(bytes);
        expect(parse(bytes, { chunkSize })).toEqual(feed);
        const text = [feed, ...feed.episodes].flatMap(Object.values).join();
        expect(cleanText(text)).toBe(text);
      }),
      seeded,
    );
  });
});

describe('what is not a feed', () => {
  test.each([
    ['<!DOCTYPE html><html><head><title>Sign in</title></head></html>', 'a web page'],
    ['{"error":"<rss></rss>"}', 'JSON'],
    ['<opml/>', 'an OPML list'],
    [' \n', 'an empty answer'],
    ['', 'an empty answer'],
    ['<Error><Code>Denied</Code></Error>', 'some other kind of file'],
    ['<rdf:RDF/>', 'RDF with no channel'],
  ])('%j is %s', (text, found) => {
    expect(refusalOf(() => parse(text))).toContain(`gives ${found}, not an RSS or Atom feed`);
  });

  test.each([`<html>${' '.repeat(2000)}`, 'ID3'.repeat(100_000)])('answer %# is refused before it ends', (text) => {
    expect(refusalOf(() => createFeedParser({ url: feedUrl }).write(utf8(text)))).toContain('not an RSS or Atom feed');
  });

  test('a feed that is cut off anywhere is refused', () => {
    for (let length = sample.indexOf('<channel>'); length < sample.indexOf('</channel>'); length++) {
      expect(refusalOf(() => parse(sample.slice(0, length), { chunkSize: 512 }))).toContain('cut off');
    }
  });
});
