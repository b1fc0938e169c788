import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { AgentProject } from '../support/agent-project';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { testSession } from '../support/sessions';

let runtime: TestRuntime;
let client: RuntimeClient;
let project: AgentProject;

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
});
afterEach(() => project.remove());
afterAll(async () => {
  client.close();
  await runtime.stop();
});

const SDK_SCRIPT = `
  import os
  from macp_sdk.agent import from_bootstrap

  participant = from_bootstrap()

  def on_proposal(message, ctx):
      reason = f"{os.environ['MACP_RUN_ID']} {os.getpid()}"
      ctx.actions.evaluate(message.proposal_id, "APPROVE", confidence=0.9, reason=reason)
      participant.stop()

  participant.on("Proposal", on_proposal)
  participant.run()`;

const PYTHON_KIT = `
  import os
  from convene_kit import Assessment, serve_specialist

  def rules(case):
      return Assessment("APPROVE", 0.9, f"{case['run']} {os.getpid()}")

  serve_specialist(read=dict, rules=rules, framework="none", build=lambda: lambda case, _: rules(case))`;

const NODE_KIT = `
  import { runAgent, type Agent } from 'macp-convene/agent';

  const agent: Agent<'macp.mode.decision.v1'> = {
    mode: 'macp.mode.decision.v1',
    async onMessage(message, session) {
      if (message.type !== 'Proposal') return;
      const reason = session.id + ' ' + process.pid;
      await session.send('Evaluation', { proposalId: 'p', recommendation: 'APPROVE', confidence: 0.9, reason });
    },
  };
  runAgent(agent);`;

/** Runs a session up to the agent's evaluation, and returns the pid of the process that made it. */
async function evaluate(): Promise<string> {
  const session = testSession(runtime, client);
  await session.open();
  await session.say('lead', 'Proposal', { proposal_id: 'p', option: 'go' });
  const stop = new AbortController();
  const bootstrap = await session.bootstrap('agent', { run: session.id });
  const report = project.run('agent', stop.signal, bootstrap);
  const failed = report.then(({ failure }) =>
    failure ? Promise.reject(new Error(failure)) : said,
  );
  const said = session.historyUntil('Evaluation');
  const evaluation = JSON.stringify((await Promise.race([said, failed])).at(-1));
  stop.abort();
  expect(await report).toMatchObject({ attempts: 1 });
  expect(evaluation).toContain('"sender":"agent"');
  return new RegExp(`${session.id} (\\d+)`).exec(evaluation)![1]!;
}

it.each([
  ['an unmodified SDK script', 'warm', 'py', SDK_SCRIPT, false, 2],
  ['an unmodified SDK script', 'cold', 'py', SDK_SCRIPT, false, 2],
  ['a Python kit agent', 'warm', 'py', PYTHON_KIT, false, 2],
  ['a resident Python kit agent', 'warm', 'py', PYTHON_KIT, true, 1],
  ['a resident Node kit agent', 'warm', 'ts', NODE_KIT, true, 1],
  ['a resident Node kit agent', 'cold', 'ts', NODE_KIT, true, 2],
] as const)(
  '%s, started %s, takes part in two sessions at once',
  async (_, mode, extension, source, resident, processes) => {
    project = new AgentProject({ CONVENE_AGENT_START: mode });
    project.agent('agent', extension, source, { resident });
    const pids = await Promise.all([evaluate(), evaluate()]);
    expect(new Set(pids).size).toBe(processes);
    expect(project.bootstrapFiles()).toEqual([]);
  },
);
