// Installs the working tree as users do, in empty folders outside the checkout.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { packageRoot, packageVersion } from '../../lib/config/paths';
import { toolLocations } from '../../lib/provision/tools';
import { findTool } from '../../lib/provision/wheels';
import { FRAUD } from '../support/api';
import { startNode, type TestProcess } from '../support/processes';
import { cleanEnvironment } from '../support/stack';
import { tools } from '../support/tools';

const folder = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), 'convene-install-')));
const source = path.join(folder, 'source');
/** The environment without the variables from `npm run` that point npm at this checkout. */
const env = Object.fromEntries(
  Object.entries(cleanEnvironment()).filter(
    ([name]) => !/^(npm_(?!config_)|npm_config_(local_prefix|save_exact)|GIT_)/.test(name),
  ),
);

function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

/** Every entry below a folder, with a hash of what it holds. */
function listing(root: string): Record<string, string> {
  const hashOf = (file: string) =>
    fs.statSync(file).isFile()
      ? createHash('sha256').update(fs.readFileSync(file)).digest('hex')
      : 'folder';
  const names = fs.readdirSync(root, { recursive: true, encoding: 'utf8' });
  return Object.fromEntries(names.map((name) => [name, hashOf(path.join(root, name))]));
}

/** Commits a copy of the working tree to a temporary repository. */
beforeAll(async () => {
  const list = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const name of (await run(packageRoot, 'git', ...list)).split('\0').filter(Boolean)) {
    const file = path.join(packageRoot, name);
    if (fs.existsSync(file)) fs.cpSync(file, path.join(source, name));
  }
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@localhost'];
  await run(source, 'git', 'init');
  await run(source, 'git', 'add', '.');
  await run(source, 'git', ...author, 'commit', '--quiet', '--no-gpg-sign', '--message', 'Test');
});
afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));

async function pack(): Promise<string> {
  fs.symlinkSync(path.join(packageRoot, 'node_modules'), path.join(source, 'node_modules'));
  // Stray files that a checkout may contain and the package must not.
  for (const stray of ['dist/deleted.js', 'agents/python/__pycache__/a.pyc', 'agents/.env']) {
    fs.mkdirSync(path.dirname(path.join(source, stray)), { recursive: true });
    fs.writeFileSync(path.join(source, stray), '');
  }
  return path.join(source, (await run(source, 'npm', 'pack', '--silent')).trim());
}

describe.each([
  ['tarball', pack],
  ['git URL', async () => `git+file://${source}`],
])('installed from a %s', (way, locate) => {
  const project = path.join(folder, `project from a ${way}`);
  const installed = path.join(project, 'node_modules/macp-convene');
  const convene = (...args: string[]) => run(project, 'npx', '--no', '--', 'convene', ...args);
  const decide = async (...args: string[]) =>
    JSON.parse(await convene('run', ...args, '--json')).metadata.finalAction;
  let asInstalled: Record<string, string>;
  let up: TestProcess;
  let apiUrl: string;

  beforeAll(async () => {
    fs.mkdirSync(project);
    const options = ['--engine-strict', '--prefer-offline', '--no-audit', '--no-fund'];
    await run(project, 'npm', 'install', '--prefix', project, ...options, await locate());
    asInstalled = listing(installed);
  });
  afterAll(() => up?.kill('SIGTERM'));

  test('it contains no development files', () => {
    const unwanted =
      /^(test|bench|console|scripts)\b|^dist\/(bench|deleted|\.built)|^dist\/console\/.*\.map$|__pycache__|\.env$/;
    expect(Object.keys(asInstalled).filter((name) => unwanted.test(name))).toEqual([]);
    expect(asInstalled).toHaveProperty(['LICENSE']);
  });

  test('it contains every pack, policy, agent, schema and template', async () => {
    const folders = ['agents', 'clients', 'packs', 'policies', 'schemas', 'templates/*/*'];
    const names = (await run(source, 'git', 'ls-files', '--', ...folders)).trim().split('\n');
    expect(names.filter((name) => !(name in asInstalled))).toEqual([]);
  });

  test('init writes a starter, which run takes to a decision', async () => {
    expect(await convene('--version')).toBe(`${packageVersion}\n`);
    await convene('init');
    expect(await decide()).toBe('approve');
  });

  test('up serves the API and the console', async () => {
    up = startNode(['node_modules/.bin/convene', 'up', '--no-demo'], env, project);
    [, apiUrl] = await up.waitFor(/API +(http\S+)\n/);
    const page = await (await fetch(apiUrl)).text();
    const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)![1], apiUrl));
    expect(script.headers.get('content-type')).toContain('javascript');
    expect(await (await fetch(`${apiUrl}/readyz`)).json()).toMatchObject({ problems: [] });
  });

  test("the starter's decision follows its inputs", async () => {
    expect(await decide('--set', 'amount=900')).toBe('step_up');
    expect(await decide('--set', 'hasReceipt=false')).toBe('decline');
  });

  test('the shipped scenarios run, on Python and Node agents', async () => {
    expect(await decide(FRAUD)).toBe('step_up');
    expect(await decide('operations/release-approval@1.0.0')).toBe('quorum.approved');
  });

  test("a user's Python agent imports the kit", async () => {
    await convene('host', 'new', '--framework', 'mine', '--language', 'python');
    expect(await decide('mine-demo/refund-review@1.0.0')).toBe('approve');
  });

  test('the exports have types, and work from CommonJS and ES modules', async () => {
    const consumer = path.join(packageRoot, 'test/fixtures/consumer/uses-exports.ts');
    const files = ['uses.cts', 'uses.mts'];
    for (const file of files) fs.cpSync(consumer, path.join(project, file));
    const tsc = [require.resolve('typescript/bin/tsc'), '--strict', '--module', 'node20'];
    await run(project, 'node', ...tsc, '--types', 'node', ...files);
    for (const file of ['uses.cjs', 'uses.mjs']) {
      expect(await run(project, 'node', file, apiUrl)).toBe(
        'function macp.mode.decision.v1 run.completed completed\n',
      );
    }
  });

  test('the Python kit installs into an environment of its own', async () => {
    const uv = findTool(toolLocations(loadConfig()), 'uv')!;
    await run(project, uv, 'venv', '--python', tools.python, 'venv');
    await run(project, uv, 'pip', 'install', '--python', 'venv', `${installed}/agents/python`);
    const program = 'import convene_guard, convene_kit; print(convene_kit.__file__)';
    expect(await run(project, 'venv/bin/python', '-c', program)).toContain('site-packages');
  });

  test('the Python client installs with httpx alone, and decides', async () => {
    const uv = findTool(toolLocations(loadConfig()), 'uv')!;
    const from =
      way === 'tarball'
        ? `${installed}/clients/python`
        : `git+file://${source}#subdirectory=clients/python`;
    await run(project, uv, 'venv', '--python', tools.python, 'client-venv');
    await run(project, uv, 'pip', 'install', '--python', 'client-venv', from);
    const program = `
from importlib.metadata import requires
from importlib.resources import files
from convene_client import ConveneClient
print(*requires("macp-convene-client"), files("convene_client").joinpath("py.typed").is_file())
print(ConveneClient().decide("starter/expense-review").decision.outcome)`;
    expect(await run(project, 'client-venv/bin/python', '-c', program)).toMatch(
      /^httpx\S+ True\napprove\n$/,
    );
  });

  test('nothing has been written inside the package', async () => {
    expect(await up.kill('SIGTERM')).toBe(0);
    expect(listing(installed)).toEqual(asInstalled);
  });
});
