import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { startConvene } from '../support/processes';
import { cleanEnvironment } from '../support/stack';

const folder = mkdtempSync(path.join(tmpdir(), 'convene-arp-flags-'));
beforeAll(() => writeFileSync(path.join(folder, 'obligations.yaml'), '- { params: {} }'));
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  [['invite', 'b.example', '--expires-in', '1y'], ['--expires-in: must be a duration such as 30d']],
  [
    [
      'invite',
      'b'.repeat(501),
      '--purpose',
      '',
      '--replaces',
      '',
      '--obligations',
      'obligations.yaml',
    ],
    ['DID: ', '--purpose: ', '--replaces: ', '--obligations, item 1, type: is required'],
  ],
  [
    ['init', '', '--url', 'nowhere', '--name', '', '--description', 'a\nb'],
    ['DOMAIN: ', '--url: ', '--name: ', '--description: must be one line'],
  ],
  [['revoke', 'conn_1', '--reason', 'a\nb'], ['--reason: must be one line']],
])('a refused value is named as it was typed, case %#', async (args, words) => {
  const env = { ...cleanEnvironment(), CONVENE_DATA_DIR: path.join(folder, 'data') };
  const command = startConvene(['arp', ...args], env, folder);
  expect(await command.exited).toBe(1);
  for (const each of words) expect(command.output()).toContain(each);
  expect(command.output()).not.toContain('body.');
});
