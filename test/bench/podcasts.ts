// Seeded feeds and covers of the size that large hosts serve.
import sharp from 'sharp';

let state = 1;
const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
const pick = (list) => list[Math.floor(random() * list.length)];
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const hex = (length) => times(length, () => pick('0123456789abcdef')).join('');

const LETTERS = 'eeeeeeeeeeeetttttttttaaaaaaaaooooooooiiiiiiinnnnnnnsssssshhhhhhrrrrrrddddllllcccuuummwwffggyyppbvk';
/** Short words are common and long ones rare, by Zipf's law, so the text compresses no better than prose. */
const WORDS = times(20_000, (rank) => times(2 + Math.floor(Math.log2(rank + 1) / 2), () => pick(LETTERS)).join(''));
const words = (count) => times(count, () => WORDS[Math.floor(WORDS.length ** random()) - 1]).join(' ');

function item(show, n, signOff) {
  const id = `${hex(8)}-${hex(4)}-${hex(4)}-${hex(4)}-${hex(12)}`;
  const links = times(3, () => `<li><a href="https://${pick(WORDS)}.example/${hex(8)}">${words(4)}</a></li>`);
  const notes = `${times(4, () => `<p>${words(58)}.</p>`).join('')}<ul>${links.join('')}</ul>${signOff}`;
  return `<item><title>${n}: ${words(7)}</title><guid isPermaLink="false">${id}</guid>
<link>https://show-${show}.example/episodes/${n}</link><pubDate>${new Date(Date.UTC(2018, 0, 7 * n)).toUTCString()}</pubDate>
<enclosure url="https://media.example/show-${show}/${id}.mp3" length="48000000" type="audio/mpeg"/>
<itunes:duration>${1800 + n}</itunes:duration><description><![CDATA[${notes}]]></description></item>`;
}

/** 2.2 KB an episode, whose notes come once: a feed that repeats them in a second element is easier to store. */
export function feed(show, episodes, coverUrl) {
  const signOff = `<p>${words(25)}.</p>`;
  const items = times(episodes, (n) => item(show, episodes - n, signOff));
  return Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:itunes="http://www.itunes.com/dtds/podcast-1.0.dtd"><channel><title>Show ${show}</title>
<description>${words(60)}</description><itunes:image href="${coverUrl}"/>${items.join('\n')}</channel></rss>`);
}

/** A JPEG of 3000 × 3000 pixels: sharp shapes on a grainy ground. */
export function cover() {
  const at = () => Math.floor(random() * 3000);
  const shapes = times(60, () => `<circle cx="${at()}" cy="${at()}" r="${at() / 8}" fill="#${hex(6)}" opacity=".7"/>`);
  const picture = `<svg xmlns="http://www.w3.org/2000/svg" width="3000" height="3000">${shapes.join('')}</svg>`;
  const grain = Buffer.alloc(3000 * 3000).map(() => 110 + random() * 40);
  return sharp(grain, { raw: { width: 3000, height: 3000, channels: 1 } })
    .toColourspace('srgb')
    .composite([{ input: Buffer.from(picture) }])
    .jpeg({ quality: 85 })
    .toBuffer();
}
