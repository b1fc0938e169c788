import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { scaffoldHost, type NewHostInput } from '../../lib/scaffold/new-host';
import { startConvene } from '../support/processes';
import { cleanEnvironment } from '../support/stack';
import { tools } from '../support/tools';

const root = mkdtempSync(path.join(tmpdir(), 'convene new '));
afterAll(() => rmSync(root, { recursive: true }));

const hostOptions = (parts: Partial<NewHostInput>): NewHostInput => ({
  framework: 'acme',
  language: 'ts',
  sizeBudget: 500,
  out: mkdtempSync(path.join(root, 'project-')),
  ...parts,
});

const CONFORMANCE = {
  ts: [process.execPath, 'agents/acme-agent/conformance.test.mjs'],
  python: [tools.python, 'agents/acme-agent/test_conformance.py'],
};

function runConformanceTest(language: 'ts' | 'python', cwd: string, nameFilter: string[] = []) {
  const [program, file] = CONFORMANCE[language];
  const args = language === 'ts' ? [...nameFilter, file] : [file, ...nameFilter];
  return promisify(execFile)(program, args, { cwd, env: cleanEnvironment() });
}

test.concurrent.each(['ts', 'python'] as const)(
  'a new %s host passes its own conformance test, in an ES-module project elsewhere',
  async (language) => {
    const out = path.join(root, language);
    mkdirSync(out);
    writeFileSync(path.join(out, 'package.json'), '{"type": "module"}');
    const args = ['host', 'new', '--framework', 'acme', '--language', language, '--json'];
    const command = startConvene(args, cleanEnvironment(), out);
    expect(await command.exited).toBe(0);
    for (const file of JSON.parse(command.output()).files)
      expect(readFileSync(file, 'utf8')).not.toMatch(/__[A-Z_]+__/);

    const { stdout, stderr } = await runConformanceTest(language, out);
    expect(stdout + stderr).toMatch(/pass 2|Ran 2 tests/);
  },
);

test.each([
  ['ts', ['--test-name-pattern=budget']],
  ['python', ['-k', 'budget']],
] as const)('%s glue over the size budget fails the conformance test', async (language, filter) => {
  const options = hostOptions({ language, sizeBudget: 10 });
  scaffoldHost(options);
  const failure = await runConformanceTest(language, options.out, [...filter]).catch((e) => e);
  expect(failure.code).toBe(1);
  expect(failure.stdout + failure.stderr).toMatch(/The glue has \d+ lines, and may have 10\./);
});

test('nothing is written when one of the files exists', () => {
  const options = hostOptions({});
  mkdirSync(path.join(options.out, 'packs/acme-demo'), { recursive: true });
  writeFileSync(path.join(options.out, 'packs/acme-demo/pack.yaml'), 'mine');
  expect(() => scaffoldHost(options)).toThrow(/No file was written.*pack\.yaml/);
  expect(existsSync(path.join(options.out, 'agents'))).toBe(false);
});

test('a built-in framework keeps its adapter', () => {
  const { files } = scaffoldHost(hostOptions({ framework: 'crewai', language: 'python' }));
  expect(files.filter((file) => file.includes('adapters'))).toEqual([]);
});

test.each([
  ['../up', 'lower-case letters'],
  ['risk', "would hide Convene's own risk-agent"],
  ['langgraph', 'call yours langgraph-js'],
])('the framework name %s is refused', (framework, reason) => {
  expect(() => scaffoldHost(hostOptions({ framework }))).toThrow(reason);
});
