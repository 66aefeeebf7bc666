import { showNotes } from '../../src/web/show-notes.ts';

const shown = async (html) =>
  (
    await showNotes(html, { page: 'https://tea.example/1/', media: 'https://m.example/1.mp3?a&b', length: 4000 })
  ).replace(/ (rel|target)="[^"]*"/g, '');
const at = (seconds, text) =>
  `<a href="https://m.example/1.mp3?a&amp;b#t=${seconds}" data-seek="${seconds}">${text}</a>`;

test.each([
  ['<p style="x" onclick="x" id="player">a<script>x</script><style>x</style></p>', '<p>a</p>'],
  ['a<img src="https://t.example/p.gif"><iframe src="/"></iframe><video src="/v"></video><link href="/s">', 'a'],
  ['<a href="javascript:x">a</a> <a href="#top">b</a> <a>c</a><form action="/logout"></form>', 'a b c'],
  ['<a href="#top">a</a> <a href="/b">b</a> c', 'a <a href="https://tea.example/b">b</a> c'],
  ['<a name="top"></a><h1>a</h1><p><a><b>b</b></a> <i>c</i> d</p>', '<h3>a</h3><p><b>b</b> <i>c</i> d</p>'],
  ['<a href="../2" data-turbo-method="post" data-seek="1">a</a>', '<a href="https://tea.example/2">a</a>'],
  ['<a href="https://a.example/"><img src="x"></a><h1>a</h1>', '<h3>a</h3>'],
  ['<table tabindex="9" width="1"><tr><td>a</td></tr></table>', '<table tabindex="0"><tr><td>a</td></tr></table>'],
  ['(00:45) a\n1:02:03 b', `(${at(45, '00:45')}) a<br>${at(3723, '1:02:03')} b`],
  ['at 7:30 pm, 2:00:00, 1:75', 'at 7:30 pm, 2:00:00, 1:75'],
  ['<a href="https://a.example/1:30"><b>1:30</b></a>', '<a href="https://a.example/1:30"><b>1:30</b></a>'],
  [
    'See https://a.example/?a=1&b=2.',
    'See <a href="https://a.example/?a=1&amp;b=2">https://a.example/?a=1&amp;b=2</a>.',
  ],
  ['https://a.example/"onclick="x', '<a href="https://a.example/">https://a.example/</a>"onclick="x'],
  ['Write to <ann@example.org>', 'Write to &lt;ann@example.org&gt;'],
])('%s', async (html, expected) => expect(await shown(html)).toBe(expected));
