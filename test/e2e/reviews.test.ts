import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { allEvents, call, clientOf, eventOf } from '../support/api';
import { directClients } from '../support/direct-clients';
import { startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

let stack: TestStack;
let direct: ReturnType<typeof directClients>;
let panelCount = 0;

beforeAll(async () => {
  stack = await startTestStack();
  direct = directClients(stack);
  mkdirSync(path.join(stack.projectDir, 'panels'), { recursive: true });
});
afterAll(async () => {
  await direct.close();
  await stack.stop();
});

const refunds = { outcome: 'refund', fields: { amount: '{{ inputs.amount }}' }, reason: 'Broken.' };

function writePanel(review: object, changes: object = {}): string {
  const name = `reviewed-${++panelCount}`;
  const panel = {
    question: 'What should we do with this ticket?',
    title: 'Ticket of {{ inputs.amount }}',
    inputs: { amount: { type: 'number', default: 300 } },
    outcomes: {
      refund: { fields: { amount: 'number', note: { type: 'string', optional: true } } },
      replace: 'Send another',
      rejected: 'No claim',
    },
    seats: {
      a: { rules: [refunds] },
      b: { rules: [refunds] },
      c: { rules: [{ when: 'inputs.amount < 0', ...refunds }, { outcome: 'replace' }] },
    },
    review,
    ...changes,
  };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(panel));
  return `panels/${name}@1.0.0`;
}

const start = async (scenarioRef: string, inputs = {}) =>
  (await clientOf(stack).startRun({ scenarioRef, inputs })).runId;
const finished = (runId: string): Promise<any> => clientOf(stack).finished(runId);
const get = async (route: string) => (await call(stack, 'GET', route)).body;
const answer = (runId: string, body: object) => call(stack, 'POST', `/runs/${runId}/review`, body);

async function startReview(review: object = {}, changes: object = {}): Promise<string> {
  const runId = await start(writePanel(review, changes));
  await eventOf(clientOf(stack), runId, 'review.requested');
  return runId;
}

const isSuspension = ({ data }: any) => data.state === 'SESSION_STATE_SUSPENDED';

test('a review of 90 days holds no activity, and ends with the corrected decision', async () => {
  const runId = await startReview({ within: '90d' });
  await eventOf(clientOf(stack), runId, isSuspension);
  const workflow = direct.temporal.workflow.getHandle(runId);
  await until(async () => (await workflow.describe()).raw.pendingActivities!.length === 0);

  expect(await get(`/runs/${runId}`)).toMatchObject({
    status: 'running',
    waitingFor: [{ kind: 'review' }],
  });
  const [{ kind, review, requestedAt, expiresAt }] = (await get(`/approvals?runId=${runId}`)).data;
  expect(kind).toBe('review');
  expect(Math.round((Date.parse(expiresAt) - Date.parse(requestedAt)) / 3_600_000)).toBe(90 * 24);
  expect(review).toMatchObject({
    title: 'Ticket of 300',
    mode: 'sandbox',
    inputs: { amount: 300 },
    panel: { outcome: 'refund', fields: { amount: 300 }, seats: [{ reason: 'Broken.' }, {}, {}] },
  });
  expect((await call(stack, 'POST', `/runs/${runId}/suspend`, {})).status).toBe(400);

  const body = { outcome: 'refund', fields: { amount: 120 }, reason: 'Partly used.' };
  expect(await answer(runId, body)).toMatchObject({ status: 201, body: { answer: body } });
  const run = await finished(runId);
  expect(run.decision).toMatchObject({
    outcome: 'refund',
    basis: 'review',
    outcomePositive: true,
    fields: { amount: 120 },
    review: { by: 'anonymous', reason: 'Partly used.', panel: { fields: { amount: 300 } } },
  });
  expect(run.waitingFor).toEqual([]);
  expect((await get(`/approvals?runId=${runId}`)).total).toBe(0);
  expect((await get(`/runs/${runId}/receipt`)).commitment.reason).toContain(
    'anonymous changed amount from 300 to 120: Partly used.',
  );
  expect((await get(`/runs/${runId}/export`)).projection.decision.current.review).toEqual(
    run.decision.review,
  );
  expect((await get(`/audit?resourceId=${runId}&action=run.review`)).data).toMatchObject([
    { actor: 'anonymous', details: body },
  ]);
  expect(await workflow.result()).toMatchObject({ basis: 'review' });
});

test.concurrent.each<[string, object, string]>([
  ['another outcome', { decide: { by: 'majority' } }, 'replace'],
  ['a negative outcome', {}, 'rejected'],
  ['where no outcome won', { decide: { by: 'unanimous' } }, 'replace'],
  ['against `otherwise`', { decide: { by: 'unanimous', otherwise: 'rejected' } }, 'replace'],
  ['as `otherwise` did', { decide: { by: 'unanimous', otherwise: 'replace' } }, 'replace'],
  ['against a rule', { rules: [{ when: 'inputs.amount > 1', outcome: 'rejected' }] }, 'replace'],
])('the runtime commits a reviewer who chooses: %s', async (_, changes, outcome) => {
  const runId = await startReview({}, changes);
  expect((await answer(runId, { outcome })).status).toBe(201);
  const { decision, errorMessage } = await finished(runId);
  expect(errorMessage).toBeNull();
  expect(decision).toMatchObject({
    outcome,
    basis: 'review',
    outcomePositive: outcome !== 'rejected',
  });
  expect(decision.fields).toEqual({});
});

test('`when` selects the cases, and one that cannot be evaluated is reviewed', async () => {
  const panel = writePanel({ when: 'decision.fields.amount > 200' });
  const { id, decision } = await finished(await start(panel, { amount: 20 }));
  expect([decision.basis, decision.review]).toEqual(['vote', undefined]);
  expect((await answer(id, { outcome: 'refund' })).body.metadata.why).toBe('too_late');

  const runId = await startReview({ when: "decision.fields.note == 'odd'" });
  await answer(runId, { outcome: 'refund' });
  expect((await finished(runId)).decision.fields).toEqual({ amount: 300 });
});

test('a wrong answer is refused with its cause, and of several right ones the first counts', async () => {
  const runId = await startReview();
  const refusals = await Promise.all(
    [
      { outcome: 'refnud' },
      { outcome: 'refund', fields: { amout: 1 } },
      { outcome: 'refund', fields: { amount: '12' } },
      { outcome: 'refund', fields: { amount: null } },
      { outcome: 'replace', fields: { amount: 1 } },
    ].map((body) => answer(runId, body)),
  );
  expect(refusals.map(({ status, body }) => `${status} ${body.message}`)).toEqual([
    expect.stringMatching(/^400 unknown outcome "refnud" \(did you mean "refund"/),
    expect.stringMatching(/^400 unknown field "amout" \(did you mean "amount"/),
    expect.stringMatching(/^400 .*amount.* number/),
    expect.stringMatching(/^400 .*amount/),
    expect.stringMatching(/^400 unknown field "amount"/),
  ]);

  const answers = await Promise.all(
    [1, 2, 3, 4].map((amount) => answer(runId, { outcome: 'refund', fields: { amount } })),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
  const amount = answers.findIndex(({ status }) => status === 201) + 1;
  expect((await finished(runId)).decision.fields).toEqual({ amount });
  expect((await get(`/audit?resourceId=${runId}&action=run.review`)).data).toMatchObject([
    { details: { fields: { amount } } },
  ]);
});

test.concurrent.each<[string | undefined, object]>([
  ['replace', { decision: { outcome: 'replace', basis: 'timeout' } }],
  ['refund', { decision: { outcome: 'refund', basis: 'timeout', fields: { amount: 300 } } }],
  [undefined, { status: 'failed', errorCode: 'REVIEW_TIMED_OUT' }],
])('with onTimeout %s, an unanswered review ends', async (onTimeout, expected) => {
  const runId = await startReview({ within: '1s', onTimeout });
  expect(await finished(runId)).toMatchObject(expected);
  expect((await answer(runId, { outcome: 'refund' })).body.metadata.why).toBe('too_late');
});

test('a run can be cancelled during its review, and its retries ask again, under one key', async () => {
  const runId = await startReview({}, { then: { replace: { post: 'http://shop.invalid/' } } });
  await eventOf(clientOf(stack), runId, isSuspension);
  expect((await call(stack, 'POST', `/runs/${runId}/cancel`, {})).body.status).toBe('cancelled');
  expect((await get(`/runs/${runId}/review`)).status).toBe('closed');
  expect((await get(`/approvals?runId=${runId}`)).total).toBe(0);

  for (let count = 0; count < 2; count += 1) {
    const retry = (await call(stack, 'POST', `/runs/${runId}/retry`, {})).body.runId;
    await eventOf(clientOf(stack), retry, 'review.requested');
    expect((await answer(retry, { outcome: 'replace' })).status).toBe(201);
    await finished(retry);
    expect(await get(`/runs/${retry}/actions`)).toMatchObject([{ idempotencyKey: `${runId}-1` }]);
  }
});

test('interrupting `convene run` leaves its review open', async () => {
  const command = startConvene(['run', writePanel({})], stack.env);
  const [, runId] = await command.waitFor(/approvals review (\S+) OUTCOME/);
  await command.kill('SIGINT');
  expect(command.output()).toContain('The review stays open');
  expect((await answer(runId, { outcome: 'replace' })).status).toBe(201);
});

test('a failing action is given up, and is then neither reported nor resent', async () => {
  const then = { refund: { post: '${NOT_SET}/refunds' } };
  const scenarioRef = writePanel({ when: 'false' }, { then });
  const command = startConvene(['run', scenarioRef, '--mode', 'live'], stack.env);
  expect(await command.exited).toBe(1);
  const [, runId, actionId] = /runs resend (\S+) (\S+)\s*$/.exec(command.output())!;
  expect((await get(`/runs/${runId}`)).failingDeliveries).toHaveLength(1);

  const post = (verb: string) => call(stack, 'POST', `/runs/${runId}/actions/${actionId}/${verb}`);
  expect((await post('skip')).body).toMatchObject({
    status: 'skipped',
    skipReason: 'anonymous gave it up.',
  });
  expect((await get(`/runs/${runId}`)).failingDeliveries).toBeUndefined();
  expect([(await post('resend')).status, (await post('skip')).status]).toEqual([409, 409]);
  expect((await get(`/audit?resourceId=${runId}&action=run.skip`)).total).toBe(1);
});

test('only those in `by` may answer', async () => {
  const runId = await startReview({ by: ['officer'] });
  expect((await answer(runId, { outcome: 'refund' })).status).toBe(403);
  expect((await get(`/approvals?runId=${runId}`)).data[0].canVote).toBe(false);
  expect((await get(`/approvals?runId=${runId}&mine=true`)).total).toBe(0);
});

test('the command shows a case and decides it, after the whole stack was killed', async () => {
  const runId = await startReview();
  await eventOf(clientOf(stack), runId, isSuspension);
  await stack.kill();
  await stack.restart();
  const convene = async (...args: string[]) => {
    const command = startConvene(['approvals', ...args], stack.env);
    expect(await command.exited).toBe(0);
    return command.output();
  };
  expect(await convene('list', runId)).toContain('The panel: refund, by vote (amount: 300)');
  expect(await convene('review', runId, 'refund', '--set', 'amount=75')).toContain(
    'anonymous chose refund (amount: 75)',
  );
  const types = (await allEvents(clientOf(stack), runId)).map(({ type }) => type);
  expect(types.filter((type) => /^(review|run)\./.test(type))).toEqual([
    'run.created',
    'run.started',
    'review.requested',
    'review.answered',
    'run.completed',
  ]);
});
