import pino from 'pino';
import { loadConfig } from '../../lib/config';
import { createAgentHosts } from '../../lib/hosting/agent-hosts';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { AgentProject } from '../support/agent-project';

let project: AgentProject;
beforeEach(() => {
  project = new AgentProject();
  jest.replaceProperty(process, 'env', { ...process.env, LEDGER_URL: 'http://ledger.invalid' });
});
afterEach(() => project.remove());
afterEach(() => jest.restoreAllMocks());

test('a failure that names a variable which was not passed on points to host.env', async () => {
  const source = 'raise SystemExit("LEDGER_URL and OPENAI_API_KEY are required: NOT_A_VARIABLE")';
  project.agent('bare', 'py', source);
  project.agent('lent', 'py', source, { env: { LEDGER_URL: '${LEDGER_URL}' }, models: true });
  const [bare, lent] = await Promise.all([project.run('bare'), project.run('lent')]);
  expect(bare.failure).toContain(
    'set host.env to {"LEDGER_URL": "${LEDGER_URL}", "OPENAI_API_KEY": "${OPENAI_API_KEY}"} in ' +
      `${project.file('agents/manifests/bare.json')}. Or set host.models`,
  );
  expect(bare.failure).not.toContain('ledger.invalid');
  expect(lent.failure).not.toContain('host.env');
});

test('a failed import points to host.requirementsFile', async () => {
  project.agent('a', 'py', 'import not_installed');
  expect((await project.run('a')).failure).toMatch(/name that in host\.requirementsFile/);
});

test.each(['agents', 'agents/a'])('a failure names the requirements.txt in %s', async (folder) => {
  project.write(`${folder}/requirements.txt`, 'ledger==1');
  project.agent('a', 'py', 'raise TypeError("unexpected keyword argument")');
  expect((await project.run('a')).failure).toContain(
    `set host.requirementsFile to "${folder}/requirements.txt"`,
  );
});

test('a requirements.txt that no manifest names is warned of once, and not installed', async () => {
  project.write('agents/requirements.txt', './no-such.whl');
  project.agent('a', 'py', 'import macp_sdk');
  project.agent('node', 'js', '');
  expect(await project.run('a')).toMatchObject({ ending: 'finished', attempts: 1 });

  const lines: string[] = [];
  const hosts = createAgentHosts({
    config: loadConfig({ ...project.env, CONVENE_AGENT_START: 'cold' }),
    agents: openAgentRegistry([project.file('agents')]),
    log: pino({ level: 'warn' }, { write: (line) => void lines.push(line) }),
  });
  await hosts.prepare(['a', 'a', 'node']);
  await hosts.close();
  expect(lines).toEqual([expect.stringContaining('requirements.txt is not installed for this')]);
});
