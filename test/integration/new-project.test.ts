import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot, packageVersion } from '../../lib/config/paths';
import { startConvene } from '../support/processes';
import { cleanEnvironment } from '../support/stack';

let project: string;
beforeEach(() => (project = mkdtempSync(path.join(tmpdir(), 'convene-project-'))));
afterEach(() => rmSync(project, { recursive: true }));

async function convene(...args: string[]) {
  const command = startConvene(args, cleanEnvironment(), project);
  return { code: await command.exited, output: command.output() };
}

test('--version prints the version of the package', async () => {
  expect(await convene('--version')).toEqual({ code: 0, output: `${packageVersion}\n` });
});

test('the starter passes the linter', async () => {
  expect(await convene('init')).toMatchObject({ code: 0 });
  expect(await convene('scenario', 'lint', 'packs')).toEqual({
    code: 0,
    output: expect.not.stringMatching(/warning:|error:/),
  });
});

test('init writes nothing when one of its files exists', async () => {
  const policies = path.join(packageRoot, 'templates/starter/policies');
  cpSync(policies, path.join(project, 'policies'), { recursive: true });
  expect(await convene('init')).toEqual({
    code: 1,
    output: expect.stringContaining('policy.starter.majority.json'),
  });
  expect(readdirSync(project)).toEqual(['policies']);
});

test('run without a ref says what to do when the project has no scenario, or several', async () => {
  expect(await convene('run')).toEqual({
    code: 1,
    output: expect.stringMatching(/has no scenario.*convene init/),
  });
  const claims = 'packs/claims';
  cpSync(path.join(packageRoot, claims), path.join(project, claims), { recursive: true });
  expect(await convene('run')).toEqual({
    code: 1,
    output: expect.stringContaining('  convene run claims/auto-claim-review@1.0.0\n'),
  });
  expect(readdirSync(project)).toEqual(['packs']);
});

test('secrets are private, unprinted, and never replaced', async () => {
  const file = path.join(project, '.env');
  const { output } = await convene('secrets');
  const written = readFileSync(file, 'utf8');
  expect(output).not.toContain(/admin:(\w+)/.exec(written)![1]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await convene('secrets')).toEqual({ code: 1, output: expect.stringContaining('exists') });
  expect(readFileSync(file, 'utf8')).toBe(written);
});
