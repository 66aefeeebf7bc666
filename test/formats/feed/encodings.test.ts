import { savedAs, utf8, windows1252 } from '../helpers.ts';
import { parse, rss, sample } from './helpers.ts';

const hex = (digits: string) => Buffer.from(digits, 'hex');

describe.each([1, 7, 65_536])('in chunks of %d bytes', (chunkSize) => {
  test.each(savedAs)('%s reads like the clean file', (_, save) => {
    expect(parse(save(sample), { chunkSize })).toEqual(parse(sample));
  });

  test.each([
    ['UTF-8', '', windows1252('„Spaß“ «\xa0été\xa0» 5 €'), '„Spaß“ « été » 5 €'],
    ['windows-1252', '', utf8('Café 日本 😀'), 'Café 日本 😀'],
    ['UTF-8', '', Buffer.concat([utf8('Café '), windows1252('’s'), utf8(' ș')]), 'Café ’s ș'],
    ['UTF-8', '', Buffer.concat([windows1252('© '), utf8('Мир')]), '© Мир'],
    ['UTF-16', '', utf8('Café'), 'Café'],
    ['Shift_JIS', 'ISO-8859-1', hex('93fa967b'), '日本'],
    ['Shift_JIS', '', utf8('日本'.repeat(200)), '日本'.repeat(200)],
    ['ISO-2022-JP', '', hex('1b2442467c4b5c1b2842'), '日本'],
    ['', '"windows-1251"', hex('cce8f0'), 'Мир'],
    ['UTF-8', 'koi8-r', hex('edc9d2'), 'Мир'],
    ['', 'ISO-8859-1', utf8('Café'), 'Café'],
    ['nonsense', 'nonsense', hex('e9'), 'é'],
  ])('text declared as %j and served as %j is read (%#)', (declared, charset, bytes, title) => {
    const [before, after] = rss(`${' '.repeat(2000)}<title>|</title>`).split('|');
    const feed = Buffer.concat([utf8(`<?xml version="1.0" encoding="${declared}"?>${before}`), bytes, utf8(after!)]);
    expect(parse(feed, { chunkSize, contentType: `text/xml; charset=${charset}` }).title).toBe(title);
  });
});
