// One run of test/fixtures/models, in which each seat calls a model in its own way.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { temporal } from '@temporalio/proto';
import { packageRoot } from '../../lib/config/paths';
import type { WireEvent } from '../../lib/run/event';
import { allEvents, call, clientOf, runToEnd } from '../support/api';
import { directClients } from '../support/direct-clients';
import { PROVIDER_KEY } from '../support/gateway';
import { providersAt } from '../support/model-project';
import { startModelServer, type ModelServer, type Respond } from '../support/model-server';
import { startTestStack, type TestStack } from '../support/stack';

const FIXTURES = path.join(packageRoot, 'test/fixtures/models');
const USAGE = { input: 1000, output: 100 };

let server: ModelServer;
let stack: TestStack;
let runId: string;
let events: WireEvent[];

/** Calls the tool if one is offered, and then answers. No two replies are the same. */
const respond: Respond = ({ tools, toolResults }, index) =>
  tools.length > 0 && toolResults.length === 0
    ? { toolCalls: [{ name: tools[0]!, arguments: { order_id: `A${index}` } }], usage: USAGE }
    : { text: `Answer ${index}. ${toolResults[0]?.text ?? 'No tool.'}`, usage: USAGE };

beforeAll(async () => {
  server = await startModelServer({ apiKey: PROVIDER_KEY, respond });
  stack = await startTestStack({
    env: {
      ...providersAt(server.url, PROVIDER_KEY),
      CONVENE_MODEL: 'gpt-4o-mini',
      AGENTS_DIR: path.join(FIXTURES, 'agents'),
      PACKS_DIR: path.join(FIXTURES, 'packs'),
      NO_PROXY: 'localhost,fd00::/8',
      no_proxy: undefined,
      LOG_LEVEL: 'debug',
    },
  });
  const client = clientOf(stack);
  const inputs = { folder: stack.projectDir };
  const run = await runToEnd(client, { scenarioRef: 'models/frameworks@1.0.0', inputs });
  if (run.status !== 'completed') throw new Error(`The run is ${run.status}: ${run.errorMessage}`);
  runId = run.id;
  events = await allEvents(client, runId);
});
afterAll(() => Promise.all([stack?.stop(), server.close()]));

const get = async (route: string) => (await call(stack, 'GET', `/runs/${runId}${route}`)).body;
const requestsOf = (seat: string) => server.requests.filter(({ text }) => text.includes(seat));
const countedFor = (seat: string) =>
  events
    .filter(({ type, subject }) => type === 'llm.call.completed' && subject?.id === seat)
    .map(({ data }) => data);

/** What the seat's agent logged at each of its starts. */
function startsOf(seat: string): { answer: string; env: Record<string, string> }[] {
  const lines = readFileSync(path.join(stack.projectDir, `${seat}.jsonl`), 'utf8');
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

test.each([
  ['LangGraph, streamed', 'react-agent', 'chat', 0.00021],
  ['CrewAI', 'crew-agent', 'chat', 0.0035],
  ['OpenAI Agents, resident', 'responses-agent', 'responses', undefined],
])('%s: a killed agent gets its answers again, and pays once', (_, seat, api, listPrice) => {
  const requests = requestsOf(seat);
  expect(requests).toMatchObject([
    { api, state: 'answered', tools: ['look_up_order'], toolResults: [] },
    { api, state: 'answered', toolResults: [expect.anything()] },
  ]);
  const [first, second] = requests.map((request) => server.requests.indexOf(request));
  const answer = `Answer ${second}. Order A${first} was delivered.`;
  expect(startsOf(seat).map((start) => start.answer)).toEqual([answer, answer]);

  // The SDK's default model changes with its version, and the price with it.
  const estimatedCostUsd = listPrice ? expect.closeTo(listPrice, 8) : expect.any(Number);
  const counted = { promptTokens: 1000, completionTokens: 100, estimatedCostUsd };
  expect(countedFor(seat)).toMatchObject([counted, counted]);
});

test.each([
  ['released-forked', 2],
  ['released-resident', 1],
])('%s reads CONVENE_MODEL_* and reports its own usage, and is counted once', (seat, starts) => {
  const requests = requestsOf(seat);
  expect(requests).toMatchObject([{ model: 'gpt-4o-mini', state: 'answered' }]);
  const answer = `Answer ${server.requests.indexOf(requests[0]!)}. No tool.`;
  expect(startsOf(seat).map((start) => start.answer)).toEqual(Array(starts).fill(answer));
  expect(countedFor(seat)).toMatchObject([
    { totalTokens: 1100, estimatedCostUsd: expect.closeTo(0.00021, 8) },
  ]);
});

test("the run's totals are those of the provider's eight replies", async () => {
  expect(server.requests).toHaveLength(8);
  const costs = events.flatMap(({ type, data }) =>
    type === 'llm.call.completed' ? Number(data.estimatedCostUsd) : [],
  );
  expect(Math.min(...costs)).toBeGreaterThan(0);
  const sum = costs.reduce((a, b) => a + b);
  const totals = { totalTokens: 8800, estimatedCostUsd: expect.closeTo(sum, 6) };
  expect((await get('/state')).llm.totals).toMatchObject({ callCount: 8, ...totals });
  expect(await get('/metrics')).toMatchObject(totals);
});

test("the provider's key is in no agent, answer of the API, history, file or log", async () => {
  expect(startsOf('crew-agent')[0]!.env).toMatchObject({
    OPENAI_API_KEY: expect.stringMatching(/^cvg-/),
    NO_PROXY: expect.stringContaining('127.0.0.1'),
  });
  const direct = directClients(stack);
  const history = await direct.temporal.workflow.getHandle(runId).fetchHistory();
  await direct.close();
  const historyBytes = temporal.api.history.v1.History.encode(history).finish();
  // The agents' logs of their environment and the databases are among these files.
  const files = readdirSync(stack.projectDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.parentPath.includes('hosts'))
    .map((entry) => path.join(entry.parentPath, entry.name));
  const places = {
    export: JSON.stringify(await get('/export?includeRaw=true')),
    calls: JSON.stringify(await get('/model-calls')),
    history: Buffer.from(historyBytes).toString(),
    log: stack.output(),
    ...Object.fromEntries(files.map((file) => [file, readFileSync(file, 'latin1')])),
  };
  expect(places.export).toContain('Output of crew-agent');
  expect(places.calls).toContain('was delivered');
  expect(places.history).toContain('was delivered');
  const leaks = Object.entries(places).filter(([, text]) => text.includes(PROVIDER_KEY));
  expect(leaks.map(([place]) => place)).toEqual([]);
});
