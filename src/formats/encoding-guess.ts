import { analyse } from 'chardet';

// chardet needs sentences, and takes a short Russian title for Hebrew. So a script is told by how likely each of
// its letters is, and chardet only tells the Latin encodings apart.

export const FALLBACK = 'windows-1252';

/** How likely a character beyond ASCII is, given the one before it. */
type Model = (character: string, before: string) => number;

const UNLIKELY = 1e-6;
const isLatinLetter = (character: string): boolean => /[a-z]/i.test(character);
const isPunctuation = (character: string): boolean => /[\xa0«»–—‘’“”„…№•©®™°·¿¡€£،؟]/.test(character);

/** `letters` go from the most frequent to the rarest. `finals` only end a word. */
function alphabet(letters: string, finals = ''): Model {
  const decay = 1 - 4 / letters.length;
  return (character, before) => {
    const lower = character.toLowerCase();
    const rank = letters.indexOf(lower);
    if (rank < 0) return isPunctuation(character) ? 0.003 : UNLIKELY;
    const isOdd = finals.includes(before) || (lower !== character && /\p{Ll}/u.test(before));
    const startsCapitals = lower !== character && !/\p{Lu}/u.test(before);
    return (1 - decay) * decay ** rank * (isOdd ? 0.001 : lower === character ? 1 : startsCapitals ? 0.3 : 0.2);
  };
}

/** The hundred or so `frequent` characters make up a good part of any text, and the script's others the rest. */
function signs(script: RegExp, size: number, frequent: string): Model {
  return (character) => {
    if (frequent.includes(character)) return 0.4 / frequent.length;
    if (/[、。「」《》【】・！（），：？]/.test(character)) return 0.005;
    return script.test(character) ? 0.6 / size : UNLIKELY / 100;
  };
}

const latinLetter = alphabet('éäáüóöíèãàñçåøêßúæðôõâîþùûòìïëœý');
const western: Model = (character, before) =>
  (isPunctuation(character) ? 0.03 : Math.max(latinLetter(character, before), 0.001)) * (before > '\x7f' ? 0.1 : 1);
const cyrillic = alphabet('оаеинтсрвлкмдпуяыізбгьчйхжюшцщфъэёїєјўљњћџђґ');
const japanese = signs(
  /[\u3041-\u30ff\p{sc=Han}]/u,
  6_000,
  'のいしたにをはとるなてがでかすまらりれうっこきくもんおさあけせつだよわーンスルトイラリクッタドシフレロアジコプマ日本人年大',
);
const chinese = (frequent: string): Model =>
  signs(
    /\p{sc=Han}/u,
    3_500,
    `的一是不了在人有我他中大上到和你地出道也年得就那要下以生自着去之家可里小心多天而能好都然日起成事只作想看文用主行方如前所本面公同三新分法音目故${frequent}`,
  );

const models: Record<string, Model> = {
  [FALLBACK]: western,
  'windows-1251': cyrillic,
  'koi8-u': cyrillic,
  'windows-1253': alphabet('αοτιενρσπκμηυλςίόάέγδήωχθύφώβξζψϊ', 'ς'),
  'windows-1255': alphabet('יוהלמתארבנשעדםקחפכסןגטצזךףץ', 'םןךףץ'),
  'windows-1256': alphabet('اليمونرتبةدعسفهكقأحجشطصىخإزضثذغءئظآؤپکگچ', 'ةى'),
  'windows-874': alphabet('านร่อกเ้งมัยวีลดทิสตะปบคหแพขจไใชู็ืุ์ำโึผถซณญศษธภฟฐฉฝฮๆฤฏฎฒฑฆ๊๋ฬฯ'),
  shift_jis: japanese,
  'euc-jp': japanese,
  gb18030: chinese('这个们来为国说时会过学对后么于没还发当无开见经与闻话电节听'),
  big5: chinese('這個們來為國說時會過學對後麼於沒還發當無開見經與聞話電節聽'),
  'euc-kr': signs(
    /\p{sc=Hangul}/u,
    3_500,
    '이다는의에을를하가고지한로기사서은도리자니스수대시어인나일정있아해으적들그부전상라주제과보게만구장요와소용우오여성면트야',
  ),
};

/** The logarithm of how likely the bytes are as text in that encoding. */
function likelihood(words: Uint8Array, encoding: string): number {
  let [sum, before] = [0, ' '];
  for (const character of new TextDecoder(encoding).decode(words)) {
    const isAscii = character <= '\x7f';
    sum += Math.log(isAscii ? 1 / 30 : models[encoding]!(character, before));
    const [plain, other] = isAscii ? [character, before] : [before, character];
    const mixesScripts = encoding !== FALLBACK && isLatinLetter(plain) && other > '\x7f' && /\p{L}/u.test(other);
    if (mixesScripts) sum += Math.log(0.01);
    before = character;
  }
  return sum;
}

/** chardet names the ISO relative of a Windows code page unless it meets a byte that only the latter has. */
const LATIN: Record<string, string> = {
  'ISO-8859-2': 'iso-8859-2',
  'windows-1250': 'windows-1250',
  'ISO-8859-9': 'windows-1254',
  'windows-1254': 'windows-1254',
};

function latinEncoding(sample: Buffer): string {
  const texts = sample.toString('latin1').match(/[^<>"\n]+/g) ?? [];
  const prose = Buffer.from(texts.filter((text) => /[\x80-\xff]/.test(text)).join(' '), 'latin1');
  const matches = prose.length < 200 ? [] : analyse(prose);
  const rival = matches.find(({ name }) => name === 'ISO-8859-1' || name === FALLBACK)?.confidence ?? 0;
  const [best] = matches;
  const encoding = best && best.confidence >= Math.max(30, rival * 1.5) ? LATIN[best.name] : undefined;
  // These are ą and Ą in Windows-1250, which is far more common, and š and Ľ in ISO 8859-2.
  if (encoding === 'iso-8859-2' && !prose.some((byte) => [0xb1, 0xb6, 0xbe, 0xa9, 0xae].includes(byte))) {
    return 'windows-1250';
  }
  return encoding ?? FALLBACK;
}

const MAX_WORD_BYTES = 2_048;
/** How many times likelier a script must be than Windows-1252, and than any other script. */
const [ODDS_OVER_FALLBACK, ODDS_OVER_OTHERS] = [200, 20];

/** The encoding of unlabelled bytes that are not UTF-8: Windows-1252, unless another is far likelier. */
export function guessEncoding(sample: Buffer): string {
  const pieces = sample.toString('latin1').match(/[a-z]?(?:[\x80-\xff]+[@-~]?)+/gi) ?? [];
  const words = Buffer.from(pieces.join(' ').slice(0, MAX_WORD_BYTES), 'latin1');
  const [best, second] = Object.keys(models)
    .map((name) => ({ name, score: likelihood(words, name) }))
    .map(({ name, score }) => ({ name, score: score + (name === FALLBACK ? Math.log(ODDS_OVER_FALLBACK) : 0) }))
    .sort((a, b) => b.score - a.score);
  if (best!.name === FALLBACK) return latinEncoding(sample);
  return best!.score - second!.score >= Math.log(ODDS_OVER_OTHERS) ? best!.name : FALLBACK;
}
