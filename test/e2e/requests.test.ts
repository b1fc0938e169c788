import { randomUUID } from 'node:crypto';
import { call, clientOf, UNDECIDED } from '../support/api';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const get = async (path: string) => (await call(stack, 'GET', path)).body;
const post = async (path: string, body: unknown = {}) =>
  (await call(stack, 'POST', path, body)).body;
const UNVERSIONED = 'testing/undecided';

describe('a run that was started without a version, and cancelled', () => {
  const tag = randomUUID();
  let runId: string;
  beforeAll(async () => {
    ({ runId } = await client.startRun({ scenarioRef: UNVERSIONED, tags: [tag] }));
    await post(`/runs/${runId}/cancel`);
    await client.finished(runId);
  });

  test('has the newest version', async () => {
    expect((await client.getRun(runId)).metadata.scenarioRef).toBe(UNDECIDED);
  });

  test.each([
    ['status=CANCELLED', 1],
    ['status=failed&status=Cancelled&sortOrder=ASC', 1],
    ['status=FAILED&status=completed', 0],
    [`scenarioRef=${UNVERSIONED}@latest`, 1],
    ['createdAfter=2020-01-01T00:00:00+02:00&includeSandbox=false&_=1', 1],
  ])('is counted by ?%s as %d', async (query, total) => {
    expect(await get(`/runs?tags=${tag}&${query}`)).toMatchObject({ total });
  });

  test('is found by the filters of events, the audit log and a body', async () => {
    const types = 'type=RUN.CREATED&type=Run.Cancelled';
    const events = await get(`/events?runId=${runId}&${types}&scenarioRef=${UNVERSIONED}@latest`);
    expect(events).toMatchObject({ data: [{ type: 'run.created' }, { type: 'run.cancelled' }] });
    const audit = await get(
      `/audit?resourceId=${runId}&action=RUN.CREATE&action=run.cancel&resource=Run`,
    );
    expect(audit).toMatchObject({ total: 2 });

    const filter = { tags: [tag], status: ['CANCELLED'], scenarioRef: `${UNVERSIONED}@latest` };
    expect(await post('/what-if', { policyId: 'policy.default', filter })).toMatchObject({
      total: 1,
    });
  });
});

test('every route refuses a misspelling of each of its query names', async () => {
  const { paths } = await get('/openapi.json');
  const checked = [];
  for (const [route, { get: operation }] of Object.entries<any>(paths)) {
    for (const { name, in: place } of operation?.parameters ?? []) {
      if (place !== 'query') continue;
      const path = route.replace(/\{\w+\}/g, randomUUID());
      const { message } = await get(`${path}?${name.toUpperCase()}=1`);
      expect([route, message]).toEqual([route, expect.stringContaining(`did you mean "${name}"`)]);
      checked.push(name);
    }
  }
  expect(checked).toEqual(expect.arrayContaining(['status', 'afterSeq', 'window']));
});

test('the launch form, a compile and a dry run name the version that they chose', async () => {
  const form = await get('/packs/testing/scenarios/undecided/versions/latest/launch-schema');
  expect(form.scenarioRef).toBe(UNDECIDED);
  const { display } = await post('/launch/compile', { scenarioRef: `${UNVERSIONED}@latest` });
  expect(display.scenarioRef).toBe(UNDECIDED);

  const command = startConvene(['scenario', 'dry-run', UNVERSIONED], stack.env);
  expect([await command.exited, command.output()]).toEqual([0, expect.stringContaining(UNDECIDED)]);
  const panel = await get('/packs/panels/scenarios/support-triage/versions/latest/launch-schema');
  expect(panel.scenarioRef).toBe('panels/support-triage@1.0.0');
});

test('a schedule keeps a ref without a version, and each of its runs pins one', async () => {
  const { id, scenarioRef } = await post('/schedules', {
    scenarioRef: UNVERSIONED,
    cron: '@yearly',
  });
  expect(scenarioRef).toBe(UNVERSIONED);
  await post(`/schedules/${id}/trigger`);
  const run = await until(async () => (await get(`/runs?scheduleId=${id}`)).data[0]);
  await post(`/runs/${run.id}/cancel`);
  await call(stack, 'DELETE', `/schedules/${id}`);
  expect(run.metadata.scenarioRef).toBe(UNDECIDED);
});

test('a backtest pins the newest version', async () => {
  const response = await fetch(`${stack.apiUrl}/batches?scenarioRef=${UNVERSIONED}@latest`, {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream' },
    body: 'behaviour\nwait\n',
  });
  const backtest: any = await response.json();
  expect(backtest).toMatchObject({ scenarioRef: UNDECIDED });
  await post(`/batches/${backtest.id}/cancel`);
});
