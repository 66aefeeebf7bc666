import { readOpml } from '../../src/formats/opml.ts';
import { decodeText } from '../../src/formats/text.ts';
import { parse, rss } from './feed/helpers.ts';
import { utf8 } from './helpers.ts';

const within = (document: string, bytes: Buffer) => {
  const [before, after] = document.split('|');
  return Buffer.concat([utf8(before!), bytes, utf8(after!)]);
};

test.each([
  ['windows-1251', 'Чай и сад', 'd7e0e920e820f1e0e4'],
  ['windows-1251', 'Історія України', 'b2f1f2eef0b3ff20d3eaf0e0bfede8'],
  ['koi8-r', 'Чай и сад', 'fec1ca20c920d3c1c4'],
  ['windows-1253', 'Τσάι και κήπος', 'd4f3dce920eae1e920eadef0eff2'],
  ['windows-1255', 'תה וגינה', 'fae420e5e2e9f0e4'],
  ['windows-1256', 'الشاي والحديقة', 'c7e1d4c7ed20e6c7e1cdcfeddec9'],
  ['cp874', 'ชาและสวน', 'aad2e1c5d0cac7b9'],
  ['shift_jis', 'お茶と庭', '82a8928382c692eb'],
  ['euc-jp', 'お茶と庭', 'a4aac3e3a4c8c4ed'],
  ['gbk', '今天的新闻和故事', 'bdf1ccecb5c4d0c2cec5bacdb9cacac2'],
  ['big5', '今天的新聞和故事', 'a4b5a4d1aabab773bb44a94dac47a8c6'],
  ['euc-kr', '오늘의 뉴스와 이야기', 'bfc0b4c3c0c720b4babdbabfcd20c0ccbedfb1e2'],
  ['windows-1252', 'Café été', '436166e920e974e9'],
  ['windows-1252', 'Þáttur um Ísland og þjóðsögur', 'dee17474757220756d20cd736c616e64206f6720fe6af3f073f6677572'],
  ['windows-1252', 'Hyvää päivää', '487976e4e42070e46976e4e4'],
])('an unlabelled title in %s is read: %s', (_, title, hex) => {
  const bytes = Buffer.from(hex, 'hex');
  expect(readOpml(within('<opml><outline text="|" xmlUrl="https://a.example/"/></opml>', bytes))[0]!.title).toBe(title);
  for (const chunkSize of [1, 65_536])
    expect(parse(within(rss('<title>|</title>'), bytes), { chunkSize }).title).toBe(title);
  expect(decodeText(within(`${' '.repeat(300_000)}|`, bytes)).trim()).toBe(title);
});

test('another Latin encoding takes a few sentences', () => {
  const sentence =
    '50f8ed62ec6879207a20e865736be920686973746f72696520612076ec64792c206b746572e9207365206e657374616c792e20';
  expect(decodeText(Buffer.from(sentence.repeat(5), 'hex'))).toBe(
    'Příběhy z české historie a vědy, které se nestaly. '.repeat(5),
  );
});

test('a label is believed before a guess', () => {
  const feed = within(rss('<title>|</title>'), Buffer.from('d7e0e920e820f1e0e4', 'hex'));
  expect(parse(feed, { contentType: 'text/xml; charset=windows-1252' }).title).toBe('×àé è ñàä');
});
