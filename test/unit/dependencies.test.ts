import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import semver from 'semver';
import { packageRoot } from '../../lib/config/paths';
import { filesBelow } from '../../lib/util/folders';

const SHIPPED = ['activities', 'agents', 'api', 'bin', 'cli', 'lib', 'workers', 'workflows'];
const PACKAGE_NAMED =
  /(?:^(?:import|export|\}) [^'\n]*\bfrom |^import |\b(?:import|require|require\.resolve)\()['`]((?:@[\w-]+\/)?\w[\w.:-]*)/gm;

const read = (file: string) => readFileSync(path.resolve(packageRoot, file), 'utf8');

test('the production dependencies are exactly the packages that shipped code names', () => {
  const named = SHIPPED.flatMap((folder) => filesBelow(path.join(packageRoot, folder)))
    .filter((file) => /\.[jt]s$/.test(file))
    .flatMap((file) => [...read(file).matchAll(PACKAGE_NAMED)].map(([, name]) => name))
    .filter((name) => !isBuiltin(name) && !name.startsWith('node:'));
  const { dependencies } = JSON.parse(read('package.json'));
  expect([...new Set(named)].sort()).toEqual(Object.keys(dependencies).sort());
});

test('every production package supports the oldest Node that we state', () => {
  const oldest = semver.minVersion(JSON.parse(read('package.json')).engines.node)!;
  const tooNew = Object.entries<any>(JSON.parse(read('package-lock.json')).packages)
    .filter(([, { dev, engines }]) => !dev && !semver.satisfies(oldest, engines?.node ?? '*'))
    .map(([name]) => name);
  expect(tooNew).toEqual([]);
});
