import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Linter } from 'eslint';
import { parser } from 'typescript-eslint';
import { packageRoot } from '../../lib/config/paths';
import { LIB_ORDER, libOrderRule } from '../../scripts/lib-order';

function problemsOf(file: string, code: string) {
  const config: Linter.Config = {
    files: ['**/*.{ts,js}'],
    languageOptions: { parser },
    plugins: { convene: { rules: { 'lib-order': libOrderRule } } },
    rules: { 'convene/lib-order': 'error' },
  };
  return new Linter({ cwd: packageRoot })
    .verify(code, config, path.join(packageRoot, file))
    .map(({ messageId }) => messageId);
}

test.each([
  "import { a } from '../../store/store';",
  "import type { A } from '../../store/store';",
  "export * from '../../services';",
  "void import('../../store/store.js');",
  "type A = import('../../store/store').Store;",
  "require('../../store/store');",
])('an earlier folder may not contain %s', (code) => {
  expect(problemsOf('lib/scenario/checks/a.ts', code)).toEqual(['later']);
  expect(problemsOf('lib/store/runs/a.ts', code.replace('services', 'config'))).toEqual([]);
});

test('lib imports nothing outside itself, and a new folder needs a place in the order', () => {
  expect(problemsOf('lib/store/a.ts', "import '../../api/app';")).toEqual(['outside']);
  expect(problemsOf('lib/new/a.ts', '')).toEqual(['unlisted']);
  expect(problemsOf('lib/loose.ts', '')).toEqual(['unlisted']);
});

test('the order lists what is in lib/, and the architecture page shows the same order', () => {
  const entries = readdirSync(path.join(packageRoot, 'lib')).filter((name) => name[0] !== '.');
  expect([...LIB_ORDER].sort()).toEqual(entries.map((name) => path.parse(name).name).sort());
  const page = readFileSync(path.join(packageRoot, 'docs/architecture.md'), 'utf8');
  const [, section] = /^## Folders$([^]*?)^## /m.exec(page)!;
  const listed = [...section!.matchAll(/^\| `([\w-]+)(?:\/|\.ts)` /gm)].map(([, name]) => name);
  expect(listed).toEqual(LIB_ORDER);
});
