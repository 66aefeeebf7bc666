import { plainText } from '../../../src/formats/feed/plain-text.ts';

test.each([
  ['<h1>A</h1>\n <p>b<b>c</b> &amp;&nbsp;d</p>', 'A\n\nbc & d'],
  ['a<br>\nb<br/><BR />c', 'a\nb\n\nc'],
  ['<ul>\n<li>a</li>\n<li>b</li>\n</ul>c', 'a\nb\n\nc'],
  ['<table><tr><td>a</td><td>b</td></tr><tr><td>c</table>', 'a b\nc'],
  ['a \r\n b\r\n\r\n\r\nc\td  e', 'a\nb\n\nc d e'],
  ['a<script>b<p></script><style type="x">c</style><!-- <p>d -->e', 'ae'],
  ['<a title="1 > 0" href=x>a</a> <a href="x>b</a>', 'a b'],
  [
    'Ask <ann@example.org> or <https://example.org?a&copy=2>',
    'Ask <ann@example.org> or <https://example.org?a&copy=2>',
  ],
  ['1 < 2 <3 &lt;b&gt;', '1 < 2 <3 <b>'],
  ['a <img src="data:image/png;base64,AAAA', 'a'],
])('%j is %j', (html, text) => {
  expect(plainText(html, 100)).toBe(text);
});
