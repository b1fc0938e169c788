import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { allEvents, call, clientOf, startUndecided, UNDECIDED } from '../support/api';
import { sharedStack } from '../support/stack';
import { tools } from '../support/tools';

const SDK_AGENT = `
from macp_sdk.agent import from_bootstrap

agent = from_bootstrap()

def on_proposal(message, context):
    context.actions.evaluate(message.proposal_id, "APPROVE", confidence=0.9, reason="From afar")
    agent.stop()

agent.on("Proposal", on_proposal)
agent.run()`;

const stack = sharedStack();
const client = clientOf(stack);
const templateId = 'external-member';
const fetchBootstrap = (runId: string, participantId = 'member') =>
  call(stack, 'POST', `/runs/${runId}/participants/${participantId}/bootstrap`);
const cancel = (runId: string) => call(stack, 'POST', `/runs/${runId}/cancel`, {});

test('a run waits for an agent that its owner starts, and then decides', async () => {
  const runId = await startUndecided(client, { templateId });
  const { status, headers, body } = await fetchBootstrap(runId);
  expect([status, headers.get('cache-control')]).toEqual([201, 'no-store']);
  expect((await call(stack, 'GET', `/runs/${runId}`)).body.status).toBe('running');

  const file = path.join(stack.dataDir, `${runId}.json`);
  writeFileSync(file, JSON.stringify(body));
  await promisify(execFile)(tools.python, ['-c', SDK_AGENT], {
    env: { MACP_BOOTSTRAP_FILE: file },
  });
  const run = await client.finished(runId);
  expect(run).toMatchObject({ status: 'completed', metadata: { finalAction: 'approve' } });

  const audit = await call(stack, 'GET', '/audit?action=participant.bootstrap');
  expect(JSON.stringify(audit.body)).toContain(runId);
  const records = JSON.stringify([audit.body, run, await allEvents(client, runId)]);
  expect(records).not.toContain(body.auth_token);
  expect(await fetchBootstrap(runId)).toMatchObject({ status: 409 });
});

test('an early bootstrap request waits until the session exists', async () => {
  const { runId } = await client.startRun({ scenarioRef: UNDECIDED, templateId });
  const { body } = await fetchBootstrap(runId);
  expect((await call(stack, 'GET', `/runs/${runId}`)).body.status).toBe('running');
  expect(body).toMatchObject({ participant_id: 'member', session_id: runId });
  await cancel(runId);
});

test('no token is given for a hosted, an unknown or a revoked participant', async () => {
  const runId = await startUndecided(client, { templateId });
  expect(await fetchBootstrap(runId, 'chair')).toMatchObject({
    status: 409,
    body: { message: expect.stringContaining('declares member with "external: true"') },
  });
  expect(await fetchBootstrap(runId, '__proto__')).toMatchObject({ status: 404 });
  await call(stack, 'POST', `/runs/${runId}/participants/member/revoke`, {});
  expect(await fetchBootstrap(runId)).toMatchObject({ status: 403 });
});
