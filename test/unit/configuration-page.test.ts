import { readFileSync } from 'node:fs';
import path from 'node:path';
import { configSchema } from '../../lib/config';

test('the configuration page has one row for each variable, and for no other', () => {
  const page = readFileSync(path.join(__dirname, '../../docs/configuration.md'), 'utf8');
  const listed = [...page.matchAll(/^\| `([A-Z_]+)` /gm)].map(([, name]) => name);
  expect(listed.sort()).toEqual(Object.keys(configSchema.shape).sort());
});
