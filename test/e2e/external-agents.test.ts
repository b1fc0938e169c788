import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { decodeJwt } from 'jose';
import { allEvents, call, clientOf, eventOf, startUndecided, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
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

const SDK_OPENER = `
import json, os
from macp_sdk.agent import from_bootstrap

path = os.environ["MACP_BOOTSTRAP_FILE"]
document = json.load(open(path))
document["initiator"]["kickoff"] = {"message_type": "Proposal", "payload": {"option": "go"}}
json.dump(document, open(path, "w"))
agent = from_bootstrap()
agent.on("Proposal", lambda message, context: agent.stop())
agent.run()`;

const stack = sharedStack();
const direct = directClients(stack);
afterAll(() => direct.close());
const client = clientOf(stack);
const templateId = 'external-member';
const fetchBootstrap = (runId: string, participantId = 'member') =>
  call(stack, 'POST', `/runs/${runId}/participants/${participantId}/bootstrap`);
const cancel = (runId: string) => call(stack, 'POST', `/runs/${runId}/cancel`, {});

async function runAgent(script: string, bootstrap: { session_id: string }) {
  const file = path.join(stack.dataDir, `${bootstrap.session_id}.json`);
  writeFileSync(file, JSON.stringify(bootstrap));
  await promisify(execFile)(tools.python, ['-c', script], { env: { MACP_BOOTSTRAP_FILE: file } });
}

test('a run waits for an agent that its owner starts, and then decides', async () => {
  const runId = await startUndecided(client, { templateId });
  const { status, headers, body } = await fetchBootstrap(runId);
  expect([status, headers.get('cache-control')]).toEqual([201, 'no-store']);
  expect((await call(stack, 'GET', `/runs/${runId}`)).body.status).toBe('running');

  await runAgent(SDK_AGENT, body);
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

describe('a run without a scenario', () => {
  const start = (session: object) => call(stack, 'POST', '/runs', externalDescriptor(session));
  const mayOpen = async (runId: string, participantId: string) => {
    const { body } = await fetchBootstrap(runId, participantId);
    return (decodeJwt(body.auth_token).macp_scopes as any).can_start_sessions;
  };

  test('is opened and joined by SDK agents with the documents that it serves', async () => {
    const { runId } = (await start({ metadata: { initiatorParticipantId: 'chair' } })).body;
    expect(await mayOpen(runId, 'member')).toBe(false);
    const member = await fetchBootstrap(runId);
    expect(member.body.initiator).toBeUndefined();

    await runAgent(SDK_OPENER, (await fetchBootstrap(runId, 'chair')).body);
    await runAgent(SDK_AGENT, member.body);
    await eventOf(client, runId, 'proposal.updated');
    expect((await fetchBootstrap(runId, 'chair')).body.initiator).toBeUndefined();
    await cancel(runId);
    await client.finished(runId);
    expect(await fetchBootstrap(runId)).toMatchObject({ status: 409 });
  });

  test('lets any participant open the session if it names no initiator, until one has', async () => {
    const { runId } = (await start({})).body;
    expect([await mayOpen(runId, 'chair'), await mayOpen(runId, 'member')]).toEqual([true, true]);
    await direct.open(runId);
    await eventOf(client, runId, 'proposal.created');
    expect(await mayOpen(runId, 'chair')).toBe(false);
    await cancel(runId);
  });

  test("gives no token for an id that it does not declare, or for Convene's own", async () => {
    const { runId } = (await start({ participants: [{ id: 'convene-orchestrator' }] })).body;
    expect(await fetchBootstrap(runId, 'member')).toMatchObject({ status: 404 });
    expect(await fetchBootstrap(runId, 'convene-orchestrator')).toMatchObject({ status: 403 });
    await cancel(runId);
  });

  test('may have no participants in a decision, as at the runtime', async () => {
    const metadata = { initiatorParticipantId: 'chair' };
    const { runId } = (await start({ participants: [], metadata })).body;
    expect(await mayOpen(runId, 'chair')).toBe(true);
    await direct.start(runId, { participants: [] });
    await eventOf(client, runId, 'session.bound');
    await cancel(runId);
    expect((await client.finished(runId)).status).toBe('cancelled');

    expect(await start({ participants: [], modeName: 'macp.mode.quorum.v1' })).toMatchObject({
      status: 400,
      body: { message: 'body.session.participants: may be empty only in macp.mode.decision.v1' },
    });
  });
});
