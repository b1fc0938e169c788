import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { parse } from 'csv-parse/sync';
import { call, clientOf, FRAUD, UNDECIDED } from '../support/api';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const SAMPLE = path.join(stack.packsDir, 'fraud/samples/purchases.csv');
const get = async (route: string) => (await call(stack, 'GET', route)).body;
const upload = (route: string, query: Record<string, string>, file: string) =>
  call(stack, 'POST', `${route}?${new URLSearchParams(query)}`, file, {
    'content-type': 'text/csv',
  });
const runsOf = async (id: string, status = '') =>
  (await get(`/runs?batchId=${id}&status=${status}`)).data;
const ended = (id: string) =>
  until(async () => {
    const backtest = await get(`/batches/${id}`);
    return backtest.status !== 'running' && backtest;
  });

let temporal: Client;
beforeAll(async () => {
  temporal = new Client({
    connection: await Connection.connect({ address: stack.stackFile().temporalAddress }),
  });
});
afterAll(() => temporal.connection.close());

test('convene batch compares two templates on the sample, and fails CI below the agreement asked for', async () => {
  const [file, out] = ['cases.csv', 'result.csv'].map((name) => path.join(stack.dataDir, name)) as [
    string,
    string,
  ];
  writeFileSync(file, readFileSync(SAMPLE, 'utf8').split('\n').slice(0, 3).join('\n'));
  const flags = ['--template', 'default', '--template', 'strict-risk', '--min-agreement', '0.9'];
  const command = startConvene(['batch', FRAUD, file, ...flags, '--out', out], stack.env);

  expect(await command.exited).toBe(2);
  expect(command.output()).toMatch(
    /Rows whose decision flips: 1\n.*\n3 +CUST-3002 +approve +step_up/,
  );
  expect(command.output()).toContain('strict-risk: agreement is 50%');
  const rows = parse<Record<string, string>>(readFileSync(out), { bom: true, columns: true });
  expect(rows.map((row) => [row.customerId, row['decision (strict-risk)']])).toEqual([
    ['CUST-3001', 'approve'],
    ['CUST-3002', 'step_up'],
  ]);
  const run = await clientOf(stack).getRun(rows[1]!['runId (strict-risk)']!);
  expect(run.metadata).toMatchObject({ templateId: 'strict-risk', finalAction: 'step_up' });

  const id = run.metadata.batchId!;
  const again = startConvene(['batch', 'watch', id, '--json', '--min-agreement', '50%'], stack.env);
  expect(await again.exited).toBe(0);
  expect(again.output()).toContain('"flips": 1');
  expect((await call(stack, 'POST', `/batches/${id}/retry`)).status).toBe(409);
});

test('one bad row keeps every row from running', async () => {
  const [query, file] = [{ scenarioRef: UNDECIDED, fileName: 'bad.csv' }, 'Behaviour\nwait\ndance'];
  const problems = [{ row: 3, column: 'Behaviour' }];
  expect((await upload('/batches/check', query, file)).body).toMatchObject({
    rowCount: 2,
    problems,
  });
  expect(await upload('/batches', query, file)).toMatchObject({
    status: 400,
    body: { metadata: { problems } },
  });
  expect((await upload('/batches', query, 'Behaviour\n"wait')).body.message).toMatch(
    /Row 2 is not valid CSV/,
  );
  expect((await get('/batches')).data).not.toContainEqual(
    expect.objectContaining({ fileName: 'bad.csv' }),
  );
});

test('a backtest runs a bounded number of rows at a low priority, and a cancel stops them', async () => {
  const query = { scenarioRef: UNDECIDED, concurrency: '2' };
  const { id } = (await upload('/batches', query, `behaviour${'\nwait'.repeat(5)}`)).body;
  await until(async () => (await runsOf(id, 'running')).length === 2);
  expect((await call(stack, 'POST', `/batches/${id}/retry`)).status).toBe(409);
  const { priority } = await temporal.workflow.getHandle((await runsOf(id))[0].id).describe();
  expect(priority?.priorityKey).toBe(5);

  expect(await startConvene(['batch', 'cancel', id], stack.env).exited).toBe(0);
  expect(await get(`/batches/${id}`)).toMatchObject({
    status: 'cancelled',
    progress: { cancelled: 5 },
  });
  expect(await runsOf(id)).toMatchObject([{ status: 'cancelled' }, { status: 'cancelled' }]);
});

test('a backtest whose workflow was terminated can still be cancelled', async () => {
  const { id } = (await upload('/batches', { scenarioRef: UNDECIDED }, 'behaviour\nwait')).body;
  await until(async () => (await runsOf(id, 'running')).length === 1);
  await temporal.workflow.getHandle(`batch-${id}-1`).terminate();
  expect((await call(stack, 'POST', `/batches/${id}/cancel`)).body.status).toBe('cancelled');
  await until(async () => (await runsOf(id, 'cancelled')).length === 1);
});

test('a failed row is retried as a new run of the pinned scenario, though its files are gone', async () => {
  const scenarios = path.join(stack.packsDir, 'testing/scenarios');
  const copy = path.join(scenarios, 'short-lived/1.0.0');
  const text = readFileSync(path.join(scenarios, 'undecided/1.0.0/scenario.yaml'), 'utf8');
  mkdirSync(copy, { recursive: true });
  writeFileSync(
    path.join(copy, 'scenario.yaml'),
    text
      .replace('scenario: undecided', 'scenario: short-lived')
      .replace('ttlMs:', 'policyVersion: policy.nowhere\n    ttlMs:'),
  );
  const { id } = (
    await upload('/batches', { scenarioRef: 'testing/short-lived@1.0.0' }, 'behaviour\nwait')
  ).body;
  rmSync(path.dirname(copy), { recursive: true });
  const failure = async () => {
    expect(await ended(id)).toMatchObject({ status: 'completed', progress: { failed: 1 } });
    const [result] = (await get(`/batches/${id}/rows?filter=failures`)).data[0].results;
    expect(result.error).toMatch(/^UNKNOWN_POLICY_VERSION: .*policy\.nowhere/);
    return result.runId;
  };

  const first = await failure();
  expect(await startConvene(['batch', 'retry', id], stack.env).exited).toBe(1);
  expect(await failure()).not.toBe(first);
});
