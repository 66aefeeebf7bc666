import { createFeedParser } from '../../../src/formats/feed/parser.ts';

export const feedUrl = 'https://ann:secret@example.org/shows/feed.xml';

export function parse(input: string | Buffer, { chunkSize = 65_536, contentType = 'text/xml' } = {}) {
  const bytes = Buffer.from(input);
  const parser = createFeedParser({ url: feedUrl, contentType });
  // One buffer for every chunk, as a reader may reuse its own.
  const chunk = Buffer.alloc(chunkSize);
  for (let at = 0; at < bytes.length; at += chunkSize) {
    parser.write(chunk.subarray(0, bytes.copy(chunk, 0, at)));
  }
  return parser.end();
}

export const rss = (channel: string, attributes = '') => `<rss ${attributes}><channel>${channel}</channel></rss>`;
export const enclosure = '<enclosure url="https://example.org/1.mp3" type="audio/mpeg"/>';
export const episodeIn = (item: string) => parse(rss(`<item>${item}</item>`)).episodes[0];

export const sample = `<?xml version="1.0" encoding="UTF-8"?>
<?xml-stylesheet href="style.xsl"?>
<rss version="2.0" xmlns:itunes="http://www.itunes.com/dtds/podcast-1.0.dtd"
  xmlns:podcast="https://podcastindex.org/namespace/1.0" xmlns:atom="http://www.w3.org/2005/Atom">
  <channel>
    <atom:link rel="self" href="https://example.org/feed"/>
    <image><title>Logo</title><link>https://example.org/logo</link><url>https://example.org/small.png</url></image>
    <title>Café “Noir”</title>
    <link>https://example.org/</link>
    <language>en-GB</language>
    <description>&lt;p&gt;Tea &amp;amp; toast&lt;/p&gt;&lt;p&gt;For 5 €&lt;/p&gt;</description>
    <itunes:author>The Kitchen</itunes:author>
    <itunes:image href="https://example.org/cover.png"/>
    <itunes:category text="Arts"><itunes:category text="Food"/></itunes:category>
    <itunes:category text="Society &amp; Culture"/>
    <category>food</category>
    <category>Breakfast</category>
    <itunes:block>Yes</itunes:block>
    <itunes:new-feed-url>https://example.org/new?a=1&copy=2</itunes:new-feed-url>
    <podcast:guid>5f0c6b1e-0000-5000-8000-000000000001</podcast:guid>
    <podcast:liveItem><title>Live</title><enclosure url="https://example.org/live"/></podcast:liveItem>
    <!-- <item>a draft</item> -->
    <item>
      <title>Première</title>
      <guid isPermaLink="false"> one  1 </guid>
      <link>/1</link>
      <description><![CDATA[Notes<br>
        and <a href="https://example.org">links</a> ]] too]]></description>
      <pubDate>Mon, 2 Mar 2026 09:00:00 PST</pubDate>
      <enclosure url="https://Example.org/1 é.mp3?q=a+b%2Bc&copy=2&amp;d" type="Audio/MPEG" length="1"/>
      <itunes:duration>1:02:03</itunes:duration>
    </item>
  </channel>
</rss>`;
