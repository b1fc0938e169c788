import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cronTimes } from '../../lib/schedules/cron';
import { call, clientOf, eventOf, UNDECIDED } from '../support/api';
import { directClients } from '../support/direct-clients';
import { startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);

const created: string[] = [];
afterEach(() =>
  Promise.all(created.splice(0).map((id) => call(stack, 'DELETE', `/schedules/${id}`))),
);
afterAll(() => direct.close());

const post = (route: string, body?: object) => call(stack, 'POST', `/schedules${route}`, body);
const get = async (id: string) => (await call(stack, 'GET', `/schedules/${id}`)).body;
const listed = async () => (await call(stack, 'GET', '/schedules')).body.data.map((s: any) => s.id);
const runsOf = async (id: string) =>
  (await call(stack, 'GET', `/runs?scheduleId=${id}&sortOrder=asc`)).body.data as any[];

async function create(fields: object = {}) {
  const { status, body } = await post('', { scenarioRef: UNDECIDED, cron: '@yearly', ...fields });
  expect({ status, body }).toMatchObject({ status: 201 });
  created.push(body.id);
  return body;
}

/** A temporary pack. After `remove`, its runs fail before they start any agent. */
function removablePack() {
  const slug = `doomed-${randomUUID()}`;
  const folder = path.join(stack.packsDir, slug);
  cpSync(path.join(stack.packsDir, 'testing'), folder, { recursive: true });
  for (const name of ['pack.yaml', 'scenarios/undecided/1.0.0/scenario.yaml']) {
    const file = path.join(folder, name);
    writeFileSync(file, readFileSync(file, 'utf8').replace(': testing', `: ${slug}`));
  }
  const remove = () => rmSync(folder, { recursive: true });
  return { scenarioRef: `${slug}/undecided@1.0.0`, remove };
}

test('a schedule fires by itself, and a failed run does not pause it', async () => {
  const { scenarioRef, remove } = removablePack();
  const { id } = await create({ scenarioRef, cron: undefined, every: '1s', paused: true });
  remove();
  expect((await post(`/${id}/resume`)).body.nextTimes).toHaveLength(5);
  await until(async () => (await runsOf(id)).filter((run) => run.status === 'failed').length >= 2);

  const { body } = await post(`/${id}/pause`);
  expect(body).toMatchObject({ paused: true, nextTimes: [], lastFiredAt: expect.any(String) });
  expect(body.recentRuns.at(-1)).toMatchObject({
    errorCode: 'SCENARIO_NOT_FOUND',
    metadata: { scheduleId: id },
  });
});

test('a trigger starts an ordinary run, and the overlap policy decides about the next', async () => {
  const { id } = await create({ tags: ['nightly'], paused: true });
  const { body: first } = await post(`/${id}/trigger`);
  expect(await client.getRun(first.runId)).toMatchObject({
    tags: expect.arrayContaining(['nightly']),
    metadata: { scheduleId: id, scenarioRef: UNDECIDED },
  });
  await eventOf(client, first.runId, 'proposal.created');

  expect((await post(`/${id}/trigger`)).body).toEqual({ outcome: 'skipped' });
  expect((await get(id)).counts).toEqual({ fired: 1, skipped: 1, missed: 0 });

  const { body: second } = await post(`/${id}/trigger`, { overlap: 'terminate-other' });
  expect((await client.finished(first.runId)).errorCode).toBe('RUN_CANCELLED');
  const [, next] = await until(async () => (await runsOf(id)).length === 2 && runsOf(id));
  expect([next.id, undefined]).toContain(second.runId);
  await client.cancelRun(next.id);
});

test('triggers in quick succession each start a run under allow-all', async () => {
  const { id } = await create({ overlap: 'allow-all' });
  const triggers = [await post(`/${id}/trigger`), await post(`/${id}/trigger`)];
  const runs = await until(async () => (await runsOf(id)).length === 2 && runsOf(id));
  expect(triggers.map(({ body }) => body.runId)).toEqual(runs.map((run) => run.id));
  await Promise.all(runs.map((run) => client.cancelRun(run.id)));
});

test('a backfill runs each past time in turn, with that time in its inputs', async () => {
  const { id } = await create({
    scenarioRef: 'fraud/high-value-new-device@1.0.0',
    inputs: { customerId: 'as of {{ schedule.time }} {{ other }}' },
    cron: '0 9 * * *',
    timezone: 'Europe/Berlin',
    jitter: '1h',
    paused: true,
  });
  const times = ['2025-03-29T08:00:00.000Z', '2025-03-30T07:00:00.000Z'];
  expect((await post(`/${id}/backfill`, { from: times[0], to: times[1] })).body).toEqual({ times });

  const runs = await until(async () => (await runsOf(id)).length === 2 && runsOf(id));
  const [first, second] = await Promise.all(runs.map((run) => client.finished(run.id)));
  expect([first!.status, second!.status]).toEqual(['completed', 'completed']);
  expect(second!.createdAt >= first!.endedAt!).toBe(true);
  for (const [index, run] of runs.entries()) {
    const { events } = await direct.temporal.workflow.getHandle(run.id).fetchHistory();
    const [input] = events![0]!.workflowExecutionStartedEventAttributes!.input!.payloads!;
    expect(Buffer.from(input!.data!).toString()).toContain(`as of ${times[index]} {{ other }}`);
  }

  for (const [range, message] of [
    [{ from: '2024-01-01', to: '2025-01-01' }, /100 runs at most.*2024-04-09T07:00/],
    [{ from: '2025-01-02', to: '2025-01-01' }, /must not be after/],
    [{ from: '2025-01-01', to: '2999-01-01' }, /in the future/],
  ] as const) {
    expect((await post(`/${id}/backfill`, range)).body.message).toMatch(message);
  }
});

test.each([
  { cron: '0 9 13 * FRI', timezone: 'asia/tokyo' },
  { cron: '15 6 */10 JAN-NOV *', timezone: 'Asia/Kolkata' },
  { cron: '0 0 29 2 *' },
  { cron: '0 9 * * SAT-SUN', timezone: 'asia/kolkata' },
  { cron: '0 22-1 * NOV-FEB 7', timezone: 'us/eastern' },
  { cron: '0 9 30-2 * Friday-Monday,0', timezone: 'CET' },
  { cron: undefined, every: '9d12h' },
])('the preview of %j shows the times that Temporal then plans', async (timing) => {
  const { body: preview } = await post('/preview', timing);
  expect(preview.nextTimes).toHaveLength(5);
  expect((await create(timing)).nextTimes).toEqual(preview.nextTimes);
});

test.each(['2090-03-11', '2090-11-04'])(
  'Convene and Temporal agree on the clock change after %s',
  async (day) => {
    const [cron, timezone] = ['0,30 1-3 * * *', 'America/New_York'];
    const { id } = await create({ cron, timezone, paused: true });
    const from = Date.parse(`${day}T12:00:00Z`);
    const { startTime } = await direct.temporal.workflowService.listScheduleMatchingTimes({
      namespace: 'default',
      scheduleId: `convene-schedule:${id}`,
      startTime: { seconds: (from / 1000) as any },
      endTime: { seconds: (from / 1000 + 86_400) as any },
    });
    const planned = startTime.map(({ seconds }) => Number(seconds) * 1000);
    expect(planned).not.toHaveLength(6);
    expect(cronTimes(cron, timezone, from, planned.length)).toEqual(planned);
  },
);

test('a PATCH keeps the fields that it omits, and a refused one changes nothing', async () => {
  const { id } = await create({ paused: true, jitter: '1m', overlap: 'BUFFER_ONE' });
  const patch = (body: object) => call(stack, 'PATCH', `/schedules/${id}`, body);
  const { body } = await patch({ every: '15m', jitter: null, inputs: { behaviour: 'leave' } });
  expect(body).toMatchObject({ every: '15m', overlap: 'buffer-one', paused: true });
  expect([body.cron, body.jitter]).toEqual([undefined, undefined]);

  for (const bad of [{ inputs: { behaviour: 'sing' } }, { every: null }, { scenarioRef: null }]) {
    expect((await patch(bad)).status).toBe(400);
  }
  expect(await get(id)).toEqual(body);
  const { policies, spec } = await direct.temporal.schedule
    .getHandle(`convene-schedule:${id}`)
    .describe();
  expect(policies).toMatchObject({ overlap: 'BUFFER_ONE', catchupWindow: 300_000 });
  expect(spec).toMatchObject({ calendars: [], intervals: [{ every: 900_000 }] });
});

test('the list is right at once after a create and a delete, and an id is taken only once', async () => {
  const { id } = await create({ id: `daily-${randomUUID()}` });
  expect(await listed()).toContain(id);
  expect((await post('', { id, scenarioRef: UNDECIDED, every: '1h' })).status).toBe(409);
  expect((await call(stack, 'DELETE', `/schedules/${id}`)).status).toBe(204);
  expect(await listed()).not.toContain(id);
  expect((await get(id)).errorCode).toBe('SCHEDULE_NOT_FOUND');
  expect((await create({ id, cron: '@monthly' })).cron).toBe('@monthly');
});

test.each(['', 'convene-schedule:'])(
  "another program's schedule %j… cannot be listed or changed",
  async (prefix) => {
    const id = randomUUID();
    const foreign = await direct.temporal.schedule.create({
      scheduleId: prefix + id,
      spec: {},
      action: { type: 'startWorkflow', workflowType: 'payroll', taskQueue: 'elsewhere' },
    });
    expect((await post(`/${id}/pause`)).status).toBe(404);
    expect((await call(stack, 'DELETE', `/schedules/${id}`)).status).toBe(404);
    expect(await listed()).not.toContain(id);
    expect((await foreign.describe()).state.paused).toBe(false);
    await foreign.delete();
  },
);

test.each([
  [{ scenarioRef: 'testing/undecidd@1.0.0' }, 404, /undecidd/],
  [{ inputs: { behaviour: 'sing' } }, 400, /behaviour.*wait/],
  [{ inputs: { a: ['{{ schedule.date }}'] } }, 400, /inputs.a.0.*allowed: {{ schedule.time }}/],
  [{ cron: '61 * * * *' }, 400, /cron: "61 \* \* \* \*" is not valid.*0-59/],
  [{ cron: undefined }, 400, /exactly one of cron/],
  [{ every: '1h' }, 400, /exactly one of cron/],
  [{ timezone: 'Europe/Berlim' }, 400, /did you mean "Europe\/Berlin"/],
  [{ timezone: 'JST' }, 400, /unknown time zone "JST"/],
  [{ jitter: 15 }, 400, /jitter: must be a duration such as.*not 15/],
  [{ catchupWindow: '1s' }, 400, /catchupWindow: must be from 10s/],
  [{ overlap: 'queue' }, 400, /overlap.*buffer-one/],
])('%j is refused with its cause', async (fields, status, message) => {
  const id = randomUUID();
  const response = await post('', { id, scenarioRef: UNDECIDED, cron: '@yearly', ...fields });
  expect(response).toMatchObject({ status, body: { message: expect.stringMatching(message) } });
  expect((await get(id)).statusCode).toBe(404);
});

test('convene schedule creates, pauses, triggers, lists, resumes and deletes a schedule', async () => {
  async function convene(...args: string[]) {
    const command = startConvene(['schedule', ...args], stack.env);
    return `${await command.exited} ${command.output()}`;
  }
  const id = `cli-${randomUUID()}`;
  created.push(id);
  const { scenarioRef, remove } = removablePack();
  const timing = ['--cron', '0 9 1 1 *', '--timezone', 'Asia/Tokyo'];
  const made = await convene(
    'create',
    scenarioRef,
    '--id',
    id,
    ...timing,
    '--set',
    'behaviour=leave',
    '--mode=live',
  );
  remove();
  expect(made).toMatch(/^0 ID +SCENARIO.*\n.* 0 9 1 1 \* +Asia\/Tokyo +\d{4}-01-01 09:00:00/);
  expect((await get(id)).inputs).toEqual({ behaviour: 'leave' });

  expect(await convene('pause', id)).toMatch(/paused/);
  expect(await convene('trigger', id)).toBe(`0 Started run ${(await runsOf(id))[0].id}.\n`);
  expect((await runsOf(id))[0].mode).toBe('live');
  expect(await convene('list')).toMatch(new RegExp(`${id}.* paused .* live +1\n`));
  expect(await convene('resume', id, '--json')).toContain('"paused": false');
  expect(await convene('delete', id)).toMatch(/^0 Deleted/);
  expect(await convene('pause', id)).toMatch(/^1 .*There is no schedule/);
});
