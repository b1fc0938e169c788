import { appendFileSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { LaunchPlan } from '../../lib/hosting/launch-plan';
import { hostStamp } from '../../lib/hosting/source-stamp';

const root = mkdtempSync(path.join(tmpdir(), 'convene-config-'));
afterAll(() => rmSync(root, { recursive: true }));

test.each([
  ['agents/a/main.py', ['resident', 'fork']],
  ['agents/a/.env', ['resident', 'fork']],
  ['agents/a/deeper/.env.local', ['resident', 'fork']],
  ['agents/.env', ['resident', 'fork']],
  ['.env.production', ['resident', 'fork']],
  ['agents/a/limits.yaml', ['resident']],
  ['agents/a/config.json', ['resident']],
  ['agents/a/prompts/judge.txt', ['resident']],
  ['agents/a/results.json', []],
  ['agents/a/.venv/site.py', []],
  ['agents/b/.env', []],
])('adding or editing %s replaces the hosts %j', (name, replaced) => {
  const kinds = ['resident', 'fork'];
  const plan = { sourceFolder: path.join(root, 'agents/a'), launch: { cwd: root } };
  const stamps = () => kinds.map((warm) => hostStamp({ ...plan, warm } as LaunchPlan));
  const file = path.join(root, name);
  mkdirSync(path.dirname(file), { recursive: true });

  for (const text of ['added', 'edited']) {
    const before = stamps();
    appendFileSync(file, text);
    expect(kinds.filter((_, index) => stamps()[index] !== before[index])).toEqual(replaced);
  }
});
