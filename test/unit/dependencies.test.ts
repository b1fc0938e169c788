import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { filesBelow } from '../../lib/folders';
import { packageRoot } from '../../lib/paths';

const SHIPPED = ['activities', 'agents', 'api', 'bin', 'cli', 'lib', 'workers', 'workflows'];
const PACKAGE_NAMED =
  /(?:^(?:import|export|\}) [^'\n]*\bfrom |^import |\b(?:import|require|require\.resolve)\()['`]((?:@[\w-]+\/)?\w[\w.:-]*)/gm;

test('the production dependencies are exactly the packages that shipped code names', () => {
  const read = (file: string) => readFileSync(path.resolve(packageRoot, file), 'utf8');
  const named = SHIPPED.flatMap((folder) => filesBelow(path.join(packageRoot, folder)))
    .filter((file) => /\.[jt]s$/.test(file))
    .flatMap((file) => [...read(file).matchAll(PACKAGE_NAMED)].map(([, name]) => name))
    .filter((name) => !isBuiltin(name) && !name.startsWith('node:'));
  const { dependencies } = JSON.parse(read('package.json'));
  expect([...new Set(named)].sort()).toEqual(Object.keys(dependencies).sort());
});
