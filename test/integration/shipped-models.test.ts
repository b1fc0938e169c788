// The shipped agents and a user's own, on a whole stack whose worker has a model.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { ConveneClient } from '../../lib/client';
import { packageRoot } from '../../lib/config/paths';
import { scaffoldHost } from '../../lib/scaffold/new-host';
import { allEvents, call, clientOf, eventOf, FRAUD, runToEnd } from '../support/api';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';
import { person, variantOf, voteOn } from '../support/people';
import { agentPids, startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const BLOCK = '{"recommendation": "BLOCK", "confidence": 0.9, "reason": "Stolen card."}';
const APPROVE = BLOCK.replace('BLOCK', 'APPROVE');
const EXPOSURE = { scenarioRef: 'claims/auto-claim-review@1.0.0', templateId: 'with-exposure' };

const agentsDir = path.join(mkdtempSync(path.join(tmpdir(), 'convene-orders-')), 'agents');
const ordersFile = path.join(agentsDir, '../orders.txt');
const startsFile = path.join(agentsDir, '../starts.txt');

/** Places an order, crashes on its first start, and commits when the person has voted. */
const BUYER = `
import { randomUUID } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { runAgent } from 'macp-convene/agent';
import { withGuard } from 'macp-convene/guard';

function order() {
  const id = randomUUID();
  appendFileSync(${JSON.stringify(ordersFile)}, id + '\\n');
  return { id };
}
const agent = {
  mode: 'macp.mode.decision.v1',
  tools: { order },
  async onMessage({ type }, session) {
    if (type === 'Proposal') {
      appendFileSync(${JSON.stringify(startsFile)}, 'x');
      const { id } = await session.callTool('order', { item: 'bolts' });
      if (readFileSync(${JSON.stringify(startsFile)}).length === 1) process.exit(1);
      orderId = id;
    }
    if (type === 'Vote') await session.commit({ action: 'approve', outcomePositive: true, reason: orderId });
  },
};
let orderId;
runAgent(withGuard(agent, { policy: 'permit(principal, action, resource);' }));
`;

let server: ModelServer;
let stack: TestStack;
let client: ConveneClient;

beforeAll(async () => {
  mkdirSync(path.join(agentsDir, 'manifests'), { recursive: true });
  writeFileSync(path.join(agentsDir, 'buyer.ts'), BUYER);
  const entrypoint = { type: 'node_file', value: 'agents/buyer.ts' };
  writeFileSync(
    path.join(agentsDir, 'manifests/orderer.json'),
    JSON.stringify({ id: 'orderer', name: 'Orderer', framework: 'custom', entrypoint }),
  );
  const project = path.dirname(agentsDir);
  cpSync(path.join(packageRoot, 'templates/starter'), project, { recursive: true });
  for (const language of ['ts', 'python'] as const)
    scaffoldHost({ framework: `on-${language}`, language, out: project, sizeBudget: 500 });
  server = await startModelServer({ apiKey: null });
  stack = await startTestStack({
    env: {
      AGENTS_DIR: agentsDir,
      POLICIES_DIR: path.join(project, 'policies'),
      CONVENE_MODEL: 'llama3.2',
      CONVENE_MODEL_BASE_URL: `${server.url}/v1?api-version=1`,
      NO_PROXY: 'localhost,fd00::/8',
      no_proxy: 'localhost,fd00::/8',
    },
  });
  client = clientOf(stack);
  cpSync(path.join(project, 'packs'), stack.packsDir, { recursive: true });
});
beforeEach(() => void server.requests.splice(0));
afterAll(async () => {
  await Promise.all([stack?.stop(), server?.close()]);
  rmSync(path.dirname(agentsDir), { recursive: true });
});

test.each<[string, Reply]>([
  ['a thought with braces and a draft', `<think>{ or ${APPROVE}?</think>${BLOCK}`],
  ['a list of parts', { parts: ['My answer: ', BLOCK] }],
  ['a raw line break', BLOCK.replace('Stolen card', 'Stolen\ncard')],
])('the specialists read %s, and each call is counted once', async (_, reply) => {
  server.respond(() => reply);
  const run = await runToEnd(client, { scenarioRef: FRAUD });
  const events = await allEvents(client, run.id);

  expect(run.metadata.finalAction).toBe('decline');
  expect(server.requests.map(({ query }) => query['api-version'])).toEqual(['1', '1', '1']);
  expect(events.filter(({ type }) => type === 'llm.call.completed')).toHaveLength(3);
  expect(JSON.stringify(events)).toContain('[LangGraph with llama3.2]');
});

test('a specialist asks once more for an unreadable answer', async () => {
  server.respond(({ text }) => (text.includes('could not be read') ? BLOCK : 'Approve it!'));
  expect((await runToEnd(client, EXPOSURE)).metadata.finalAction).toBe('decline');
  expect(server.requests).toHaveLength(6);
});

test.each(['starter/expense-review', 'on-ts-demo/refund-review', 'on-python-demo/refund-review'])(
  'the scaffolded agent of %s asks the model',
  async (scenario) => {
    server.respond(() => `Here it is: ${BLOCK.replace('BLOCK', 'REJECT')}`);
    const run = await runToEnd(client, { scenarioRef: `${scenario}@1.0.0` });
    expect([run.metadata.finalAction, server.requests.length]).toEqual(['decline', 1]);
  },
);

test('an unfinished reply fails the run, saying why, and restarts do not pay for it again', async () => {
  server.respond(() => ({ text: `<think>${APPROVE} No, wait`, finish: 'length' }));
  const run = await runToEnd(client, { scenarioRef: FRAUD });
  const events = await allEvents(client, run.id);

  expect(run.status).toBe('failed');
  expect(JSON.stringify(events.at(-1))).toContain('could not be read: the reply was cut off');
  expect(events.filter(({ type }) => type === 'proposal.updated')).toEqual([]);
  expect(server.requests).toHaveLength(6);
});

test("an order is placed once, across a crash and a person's vote, in chains that verify", async () => {
  const scenarioRef = variantOf(stack, 'testing/undecided', 'orders', (launch) => {
    launch.participants = [{ id: 'chair', role: 'chair', agentRef: 'orderer' }, person('member')];
  });
  const { runId } = await client.startRun({ scenarioRef });
  await eventOf(client, runId, 'approval.requested');
  await until(() => existsSync(startsFile) && readFileSync(startsFile).length === 2);
  await until(() => agentPids(runId).length === 0);
  expect((await voteOn(stack, runId, { vote: 'approve' }, 'member')).status).toBe(201);
  const events = await allEvents(client, runId);

  const orders = readFileSync(ordersFile, 'utf8').trim().split('\n');
  expect(orders).toHaveLength(1);
  expect(JSON.stringify(events.filter(({ type }) => type === 'decision.finalized'))).toContain(
    orders[0],
  );
  // One for each start, but the idle stop may end the second start before it reports.
  expect(events.filter(({ type }) => type === 'tool.completed').length).toBeGreaterThan(1);

  const file = path.join(stack.dataDir, 'orders.json');
  writeFileSync(file, JSON.stringify((await call(stack, 'GET', `/runs/${runId}/export`)).body));
  expect(await startConvene(['runs', 'verify-audit', file], stack.env).exited).toBe(0);
});
