import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { projectVariables } from '../../lib/config/project-env';
import { modelProject } from '../support/model-project';
import { errorFrom } from '../support/packs';

function lookupIn(content: string | Buffer, env: NodeJS.ProcessEnv = {}) {
  const { projectDir } = modelProject({}, { '.env': content });
  return projectVariables({ env, projectDir });
}

test('the environment wins over .env unless its value is empty, and is never changed', () => {
  const lookup = lookupIn('A=file\nB=file\nONLY_IN_FILE=file\nD=\n', { A: 'env', B: '' });
  expect(['A', 'B', 'ONLY_IN_FILE', 'D', 'constructor'].map(lookup)).toEqual([
    'env',
    'file',
    'file',
    undefined,
    undefined,
  ]);
  expect(process.env.ONLY_IN_FILE).toBeUndefined();
});

test("of Convene's own settings, .env gives only the model key", () => {
  const lookup = lookupIn('AUTH_API_KEYS=a\nCONVENE_MODEL=b\nCONVENE_MODEL_API_KEY=c\n');
  expect(['AUTH_API_KEYS', 'CONVENE_MODEL', 'CONVENE_MODEL_API_KEY'].map(lookup)).toEqual([
    undefined,
    undefined,
    'c',
  ]);
});

test.each<[string, string | Buffer]>([
  ['a byte-order mark', '\uFEFFA=1\nB=2'],
  ['UTF-16', Buffer.from('\uFEFFA=1\r\nB=2\r\n', 'utf16le')],
  ['CR line ends', 'A=1\rB=2\r'],
  ['tabs and spaces', '\tA\t=\t1\t\n   \n  B = 2 '],
  ['export and quotes', 'export  A="1"\nexport B=\'2\' # two'],
  ['comments', "# A=0, isn't it\nA=1 # one\n  # B=0\nB=2\n# B=3"],
  ['stray lines', '=====\nModel keys\nA=1\n[other]\nB=2'],
  ['a value of several lines', 'A=1\nPEM="first\nA=0\nlast"\nB=2'],
])('.env may have %s', (_, content) => {
  expect(['A', 'B'].map(lookupIn(content))).toEqual(['1', '2']);
});

test('a folder named .env is ignored', () => {
  const { projectDir } = modelProject();
  mkdirSync(path.join(projectDir, '.env'));
  expect(projectVariables({ env: {}, projectDir })('A')).toBeUndefined();
});

test('an unreadable .env is reported with its line, but only when it is needed', () => {
  const lookup = lookupIn(Buffer.from('A=1\n# clé\n', 'latin1'), { B: 'env' });
  expect(lookup('B')).toBe('env');
  expect(errorFrom(() => lookup('A'))).toMatch(
    /^INVALID_CONFIG: .*\.env:2: .*save the file as UTF-8/,
  );
});
