import { didYouMean, nearestName } from '../../lib/util/nearest-name';
import { decodeText, readTextFile } from '../../lib/util/text-file';

const TEXT = 'name: Café 審査 🙂\r\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-8 with two marks', Buffer.from(`\uFEFF\uFEFF${TEXT}`)],
  ['UTF-16LE', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16BE', utf16(`\uFEFF${TEXT}`).swap16()],
  ['UTF-16LE without a mark', utf16(TEXT)],
  ['UTF-16BE without a mark', utf16(TEXT).swap16()],
])('%s reads as the same text', (_, bytes) => {
  expect(decodeText(bytes, 'a.yaml')).toBe(TEXT);
});

test('a legacy code page is refused at its first invalid line', () => {
  expect(() => decodeText(Buffer.from('a: 1\nb: Café\n', 'latin1'), 'a.yaml')).toThrow(
    /^a\.yaml:2: .*not valid UTF-8.*save the file as UTF-8/,
  );
});

test('a missing file, a folder and an oversized file each get their own error', () => {
  expect(() => readTextFile('absent.yaml')).toThrow('absent.yaml: no such file');
  expect(() => readTextFile(__dirname)).toThrow('it is a folder');
  expect(() => readTextFile(__filename, { maxBytes: 10 })).toThrow('the limit is 10');
});

test('a misspelling finds its name, and an unrelated word finds none', () => {
  const known = ['ttlMs', 'tags', 'loanAmount'];
  expect(['ttl_ms', 'tgas', 'LoanAmmount'].map((name) => nearestName(name, known))).toEqual(known);
  expect(didYouMean('owner', known)).toBe('');
});
