// Users copied manifests and example agents from 0.1.0, where an example was at agents/<name>/.
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { packageRoot } from '../../lib/config/paths';
import { planLaunch } from '../../lib/hosting/launch-plan';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';

let project: string;
beforeEach(() => {
  project = mkdtempSync(path.join(tmpdir(), 'convene-copied-'));
  mkdirSync(path.join(project, 'agents/manifests'), { recursive: true });
  mkdirSync(path.join(project, 'node_modules'));
  symlinkSync(packageRoot, path.join(project, 'node_modules/macp-convene'));
});
afterEach(() => rmSync(project, { recursive: true }));

async function launchOf(value: string, host: object = {}) {
  const entrypoint = { type: value.endsWith('.py') ? 'python_file' : 'node_file', value };
  const manifest = { id: 'copy', name: 'Copy', framework: 'custom', entrypoint, host };
  writeFileSync(path.join(project, 'agents/manifests/copy.json'), JSON.stringify(manifest));
  const agent = openAgentRegistry([path.join(project, 'agents')]).get('copy')!;
  const config = loadConfig({ CONVENE_CACHE_DIR: path.join(project, 'cache') });
  const closed = new AbortController().signal;
  return (await planLaunch(agent, { config, nodeModules: project, closed })).launch;
}

const FRAUD_AGENT = path.join(packageRoot, 'agents/examples/fraud-agent/fraud_agent.py');

test.each([
  ['node_modules/macp-convene/agents/fraud-agent/fraud_agent.py', {}],
  ['agents/fraud-agent/fraud_agent.py', { cwd: 'node_modules/macp-convene' }],
  ['fraud_agent.py', { cwd: 'node_modules/macp-convene/agents/fraud-agent' }],
])('%s with host %j finds the shipped example', async (value, host) => {
  expect((await launchOf(value, host)).args).toEqual([FRAUD_AGENT]);
});

test('a TypeScript example is found too', async () => {
  const { args } = await launchOf(path.join(packageRoot, 'agents/risk-agent/main.ts'));
  expect(args.at(-1)).toMatch(/agents\/examples\/risk-agent\/main\.[jt]s$/);
});

test("a project's own examples folder is not searched", async () => {
  mkdirSync(path.join(project, 'agents/examples/mine'), { recursive: true });
  writeFileSync(path.join(project, 'agents/examples/mine/main.py'), '');
  await expect(launchOf('agents/mine/main.py')).rejects.toThrow('is not at');
});

test('a copied Python example can import the modules that the examples share', async () => {
  writeFileSync(path.join(project, 'copy.py'), '');
  const folders = (await launchOf('copy.py')).env.PYTHONPATH!.split(path.delimiter);
  for (const module of ['shipped_cases.py', 'customer_files.py', 'convene_kit']) {
    expect(folders.filter((folder) => existsSync(path.join(folder, module)))).toHaveLength(1);
  }
});
