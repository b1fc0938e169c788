import { randomUUID } from 'node:crypto';
import { readSession } from '../../lib/session/snapshot';
import { allEvents, clientOf, FRAUD, runToEnd, startUndecided } from '../support/api';
import { directClients } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { agentPids, isAlive, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
const { workflow, workflowService } = direct.temporal;
afterAll(() => direct.close());

async function reset(workflowId: string) {
  const { events } = await workflow.getHandle(workflowId).fetchHistory();
  const firstTask = events!.find((event) => event.workflowTaskCompletedEventAttributes);
  await workflowService.resetWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId },
    workflowTaskFinishEventId: firstTask!.eventId,
    requestId: randomUUID(),
  });
}

const workflowEnd = (runId: string) =>
  workflow
    .getHandle(runId)
    .result()
    .catch((error) => error);

test.each([
  ['Cancel', (id: string) => workflow.getHandle(id).cancel(), 'RUN_CANCELLED'],
  ['Terminate', (id: string) => workflow.getHandle(id).terminate(), 'WORKFLOW_TERMINATED'],
  ['Reset', reset, 'WORKFLOW_TERMINATED'],
])('%s stops the agents, closes the session and overwrites nothing', async (_, act, errorCode) => {
  const runId = await startUndecided(client);
  const pids = await until(() => agentPids(runId).length === 2 && agentPids(runId));
  const before = await client.request<unknown[]>('GET', `/runs/${runId}/events`);

  await act(runId);

  expect(await client.finished(runId)).toMatchObject({ status: 'cancelled', errorCode });
  await workflowEnd(runId);
  const after = await allEvents(client, runId);
  expectCompleteEventLog(after);
  expect(after.slice(0, before.length)).toEqual(before);
  expect((await readSession(direct.runtime, runId))?.state).toBe('SESSION_STATE_CANCELLED');
  await until(() => !pids.some(isAlive));
});

test('Reset of a run that has decided changes nothing, and ends with the same decision', async () => {
  const run = await runToEnd(client, { scenarioRef: FRAUD });
  const decision = await workflowEnd(run.id);
  const before = await allEvents(client, run.id);

  await reset(run.id);

  expect(await workflowEnd(run.id)).toEqual(decision);
  expect(await allEvents(client, run.id)).toEqual(before);
  expect(await client.getRun(run.id)).toEqual(run);
});

test('a workflow started in Temporal with only a request compiles it and runs', async () => {
  const start = (scenarioRef: string) =>
    workflow.start('scenarioRun', {
      workflowId: randomUUID(),
      taskQueue: 'convene',
      args: [{ request: { scenarioRef } }],
    });
  const [good, bad] = await Promise.all([start(FRAUD), start('fraud/no-such-thing@1.0.0')]);
  await Promise.all([workflowEnd(good.workflowId), workflowEnd(bad.workflowId)]);

  expect(await client.getRun(good.workflowId)).toMatchObject({ status: 'completed' });
  expect(await client.getRun(bad.workflowId)).toMatchObject({
    status: 'failed',
    errorCode: 'SCENARIO_NOT_FOUND',
  });
});
