import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createReleaseFolder } from '../support/releases';

const parent = mkdtempSync(path.join(tmpdir(), 'convene-releases-'));
afterAll(() => rmSync(parent, { recursive: true }));

test('the sample recorder refuses a release that has a folder already', () => {
  const folder = createReleaseFolder('1.2.3', parent);
  writeFileSync(path.join(folder, 'histories.json.gz'), '');

  expect(() => createReleaseFolder('1.2.3', parent)).toThrow(/1\.2\.3 exists/);
  expect(readdirSync(folder)).toEqual(['histories.json.gz']);
});
