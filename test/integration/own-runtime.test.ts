import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { openSigningKeys } from '../../lib/macp/signing-keys';
import { allEvents, call, clientOf, eventOf, FRAUD } from '../support/api';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { startTestStack, type TestStack } from '../support/stack';

let runtime: TestRuntime;
let stack: TestStack;

beforeAll(async () => {
  runtime = await startTestRuntime({ env: { MACP_COMPACT_TERMINAL_LOGS: '1' } });
  const { privateKey } = openSigningKeys(runtime.config).current();
  stack = await startTestStack({
    env: {
      MACP_RUNTIME_ADDRESS: runtime.address,
      CONVENE_SIGNING_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
      CONVENE_MAX_RUNS: '2',
    },
  });
});
afterAll(async () => {
  await stack?.stop();
  await runtime.stop();
});

function writePanel(name: string, changes: object = {}): string {
  const seat = { rules: [{ outcome: 'pay' }] };
  const panel = { question: 'Pay?', outcomes: ['pay', 'hold'], seats: { a: seat, b: seat } };
  const folder = path.join(stack.projectDir, 'panels');
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, `${name}.yaml`), stringify({ ...panel, ...changes }));
  return `panels/${name}@1.0.0`;
}

async function expectWholeTranscript(runId: string): Promise<void> {
  const types = (await allEvents(clientOf(stack), runId)).map(({ type }) => type);
  expect(types).not.toContain('session.stream.gap');
  expect(types).toEqual(expect.arrayContaining(['proposal.created', 'decision.finalized']));
  expect(types.at(-1)).toBe('run.completed');
}

test('on a runtime that compacts, runs that were queued keep their transcripts', async () => {
  const refs = [FRAUD, writePanel('instant')];
  await Promise.all(
    Array.from({ length: 12 }, async (_, index) => {
      const { runId } = await clientOf(stack).startRun({ scenarioRef: refs[index % 2]! });
      await expectWholeTranscript(runId);
    }),
  );
});

test('so does a run that a person reviews', async () => {
  const scenarioRef = writePanel('reviewed', { review: {} });
  const { runId } = await clientOf(stack).startRun({ scenarioRef });
  await eventOf(clientOf(stack), runId, ({ data }) => data.state === 'SESSION_STATE_SUSPENDED');

  const { status } = await call(stack, 'POST', `/runs/${runId}/review`, { outcome: 'hold' });

  expect(status).toBe(201);
  await expectWholeTranscript(runId);
});
