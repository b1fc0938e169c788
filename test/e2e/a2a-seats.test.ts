import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { startA2aAgent, type TestA2aAgent } from '../support/a2a-agent';
import { call, clientOf } from '../support/api';
import { startConvene } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const TOKEN = 'agent-token-0123456789';
let agent: TestA2aAgent;
let example: TestA2aAgent;
let stack: TestStack;
let panelCount = 0;

const read = (file: string) => readFileSync(path.join(packageRoot, file), 'utf8');

beforeAll(async () => {
  [agent, example] = await Promise.all([startA2aAgent(), startA2aAgent('examples/a2a/agent.py')]);
  stack = await startTestStack({ env: { RETURNS_AGENT_URL: example.url, AGENT_TOKEN: TOKEN } });
  const panels = path.join(packageRoot, 'examples/a2a/panels');
  cpSync(panels, path.join(stack.projectDir, 'panels'), { recursive: true });
});
afterAll(() => Promise.all([stack.stop(), agent.stop(), example.stop()]));

async function start(action: string, seat = {}, otherSeats = {}, decide = {}): Promise<string> {
  const name = `a2a-${++panelCount}`;
  const headers = { authorization: 'Bearer ${AGENT_TOKEN}' };
  const panel = {
    question: 'Pay?',
    inputs: { do: 'string' },
    outcomes: ['pay', 'hold'],
    seats: { remote: { a2a: `${agent.url}/rpc`, headers, timeout: '3m', ...seat }, ...otherSeats },
    decide,
  };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(panel));
  const request = { scenarioRef: `panels/${name}@1.0.0`, inputs: { do: action } };
  return (await clientOf(stack).startRun(request)).runId;
}

const finished = (runId: string): Promise<any> => clientOf(stack).finished(runId);
/** A task is polled only after its id has been recorded. */
const polled = (runId: string) => agent.call(runId, ({ polls }) => polls > 0);
const cancelled = (runId: string) => agent.call(runId, (each) => each.is_cancelled);
const cancelRun = (runId: string) => call(stack, 'POST', `/runs/${runId}/cancel`, {});
const HOLDS = { local: { rules: [{ outcome: 'hold' }], weight: 2 } };

test("the page's example decides", async () => {
  const page = read('docs/a2a.md');
  expect(page).toContain(read('examples/a2a/panels/returns.yaml'));
  expect(read('examples/a2a/agent.py')).toContain(/```python\n(.*?)```/s.exec(page)![1]);
  for (const requirement of read('examples/a2a/requirements.txt').trim().split('\n'))
    expect(read('agents/requirements-dev.txt')).toContain(requirement);

  const args = /convene (run .*)/.exec(page)![1]!.split(' ');
  const command = startConvene([...args, '--json'], stack.env, stack.projectDir);
  expect(await command.exited).toBe(0);
  expect(command.output()).toMatch(/"outcome": ?"refund"/);
  expect(command.output()).toMatch(/"amount": ?80/);
});

test('a failed task makes the seat absent, and a retry sends a new message', async () => {
  const runId = await start('TASK_STATE_FAILED');
  const { errorMessage } = await finished(runId);
  expect(errorMessage).toContain('Its task failed: Ask the desk.');

  const retryId = (await call(stack, 'POST', `/runs/${runId}/retry`, {})).body.runId;
  await finished(retryId);
  const [first, second] = await Promise.all([agent.call(runId), agent.call(retryId)]);
  expect(second.message.messageId).not.toBe(first.message.messageId);
});

test('cancelling the run cancels the task', async () => {
  const runId = await start('wait');
  await polled(runId);
  await cancelRun(runId);
  expect((await cancelled(runId)).headers.authorization).toBe(`Bearer ${TOKEN}`);
  expect((await finished(runId)).status).toBe('cancelled');
  expect(JSON.stringify((await call(stack, 'GET', `/runs/${runId}/export`)).body)).not.toContain(
    TOKEN,
  );
});

test('a seat that times out is absent, and its task is cancelled', async () => {
  const runId = await start('wait', { timeout: '3s' }, HOLDS);
  const { decision } = await finished(runId);
  expect(decision.seats[0]).toMatchObject({ status: 'absent', errorCode: 'SEAT_TIMEOUT' });
  // On a loaded machine, the timeout may pass before the message is sent.
  if ((await agent.calls(runId)).length > 0) await cancelled(runId);
});

test('a task that the panel no longer needs is cancelled', async () => {
  const senior = { a2a: `${agent.url}/rpc`, timeout: '3m', weight: 2 };
  const runId = await start('wait', {}, { senior }, { ask: 'first' });
  const isOf = (seat: string) => (each: any) => each.message.parts[1].data.seat === seat;
  await agent.call(runId, isOf('remote'));
  await agent.release(await agent.call(runId, isOf('senior')));
  const { decision } = await finished(runId);
  expect(decision.seats.map(({ status }: any) => status)).toEqual(['not-asked', 'answered']);
  expect(isOf('remote')(await cancelled(runId))).toBe(true);
});

test('after a crash the next worker follows the task, or cancels it if its run has ended', async () => {
  const [kept, dropped] = await Promise.all([start('wait'), start('wait')]);
  const [task] = await Promise.all([polled(kept), polled(dropped)]);
  await stack.restart();

  await cancelRun(dropped);
  await agent.release(task);
  expect((await finished(kept)).decision.outcome).toBe('pay');
  expect(await agent.calls(kept)).toMatchObject([{ is_cancelled: false }]);
  await cancelled(dropped);
  expect(await agent.calls(dropped)).toHaveLength(1);
});

test('a worker that is stopped does not cancel the task', async () => {
  const runId = await start('wait');
  const task = await polled(runId);
  await stack.kill('SIGTERM');
  await agent.release(task);
  await stack.restart();
  expect((await finished(runId)).decision.outcome).toBe('pay');
  expect(await agent.calls(runId)).toMatchObject([{ is_cancelled: false }]);
});
