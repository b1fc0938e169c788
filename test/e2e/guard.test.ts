import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { readExportedEvents } from '../../lib/audit/export-file';
import { verifyGuardChains } from '../../lib/audit/verify-chains';
import { encodePayload, payloadTypeName } from '../../lib/macp/payloads';
import {
  allEvents,
  call,
  clientOf,
  eventOf,
  FRAUD,
  runToEnd,
  startUndecided,
} from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { agentPids, startConvene, until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const revoke = (runId: string, id: string) =>
  call(stack, 'POST', `/runs/${runId}/participants/${id}/revoke`, { reason: 'a leaked key' });

test("a fraud run's look-ups are allowed, redacted and denied by role, in chains that verify", async () => {
  const inputs = { customerId: 'CUST-7700', deviceTrustScore: 0.9 };
  const { id } = await runToEnd(client, { scenarioRef: FRAUD, inputs });
  const events = await allEvents(client, id);
  const of = (sender: string, types: RegExp): any[] =>
    events.filter(({ type, data }) => data.sender === sender && types.test(type));
  const outcome = (sender: string) => of(sender, /^(tool.completed|policy.denied)$/);

  expect(outcome('fraud-agent')).toMatchObject([{ data: { decision: 'allow' } }]);
  expect(of('fraud-agent', /^proposal/)[0].data.reasons[0]).toMatch('2 open fraud reports');
  expect(outcome('growth-agent')[0].data.entry.obligations).toEqual(['redact_fields']);
  expect(outcome('compliance-agent')).toMatchObject([
    { data: { tool: 'look_up_customer', reasons: ['forbidden by compliance-reads-no-files'] } },
  ]);
  expect(JSON.stringify(events)).not.toContain('@example.');
  const audit = verifyGuardChains(events);
  expect(audit).toMatchObject({ problems: [], warnings: [] });
  expect(audit.chains.map(({ entries }) => entries).sort()).toEqual([1, 2, 2]);

  const file = path.join(stack.env.CONVENE_DATA_DIR!, `${id}.export`);
  writeFileSync(file, (await call(stack, 'GET', `/runs/${id}/export/stream`)).body);
  const exported = readExportedEvents(file);
  expect(verifyGuardChains(exported.events, exported.lastSeq)).toEqual(audit);
  expect(verifyGuardChains(exported.events.slice(0, -1), exported.lastSeq).isIntact).toBe(false);

  const verify = () => startConvene(['runs', 'verify-audit', file], stack.env);
  writeFileSync(file, JSON.stringify((await call(stack, 'GET', `/runs/${id}/export`)).body));
  expect(await verify().exited).toBe(0);
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replaceAll('"decision":"deny"', '"decision":"allow"'),
  );
  const tampered = verify();
  expect(await tampered.exited).toBe(1);
  expect(tampered.output()).toMatch(/Event \d+ was altered/);
});

test('revoking an agent that the panel still needs fails the run, and says so', async () => {
  const runId = await startUndecided(client);
  expect((await revoke(runId, 'member')).status).toBe(201);
  const events = await allEvents(client, runId);

  expectCompleteEventLog(events);
  expect(events.filter(({ type }) => type === 'participant.revoked')).toMatchObject([
    { data: { participantId: 'member', message: 'a leaked key' } },
  ]);
  expect(events.at(-1)?.data.errorCode).toBe('PARTICIPANT_REVOKED');
  await expect(direct.send(runId, 'member', 'Vote', { proposalId: 'p1' })).rejects.toThrow(
    'SESSION_NOT_OPEN',
  );
  const { body } = await call(stack, 'GET', '/audit?action=participant.revoke');
  expect(JSON.stringify(body)).toContain(runId);
});

test('an agent that is revoked after its vote is stopped, once, and the run goes on', async () => {
  const runId = await startUndecided(client);
  await direct.send(runId, 'member', 'Vote', { proposalId: 'p1', vote: 'APPROVE' });
  await eventOf(client, runId, 'proposal.updated');
  await until(() => agentPids(runId).length === 2);

  expect((await revoke(runId, 'member')).status).toBe(201);
  await revoke(runId, 'member');
  await until(() => agentPids(runId).length === 1);
  await direct.commit(runId);
  const types = (await allEvents(client, runId)).map(({ type }) => type);
  expect(types.filter((type) => type === 'participant.revoked')).toHaveLength(1);
  expect(types.at(-1)).toBe('run.completed');
});

test('only an agent of the run can be revoked', async () => {
  const runId = await startUndecided(client);
  const { status, body } = await revoke(runId, '__proto__');
  expect([status, body.message]).toEqual([404, expect.stringContaining('chair, member')]);
  expect((await revoke(randomUUID(), 'member')).status).toBe(404);
  await call(stack, 'POST', `/runs/${runId}/cancel`, {});
});

test('after the signing key is rotated, tokens from before and after both work', async () => {
  const descriptor = externalDescriptor();
  const { sessionId, modeName: mode } = descriptor.session;
  const { runId } = (await call(stack, 'POST', '/runs', descriptor)).body;
  await direct.open(sessionId);
  const kidOf = (token: string) => JSON.parse(atob(token.split('.')[0])).kid;
  const before = await direct.runtime.tokens.forAgent('member', mode);
  const inFlight = await client.startRun({ scenarioRef: FRAUD });
  await eventOf(client, inFlight.runId, 'run.started');

  const { body } = await call(stack, 'POST', '/admin/signing-keys/rotate');
  const after = await direct.runtime.tokens.forAgent('chair', mode);
  expect(body).toEqual({ kid: kidOf(after), retiredKid: kidOf(before) });
  expect(body.kid).not.toBe(body.retiredKid);
  const payload = encodePayload(payloadTypeName(mode, 'Vote'), {
    proposalId: 'p1',
    vote: 'APPROVE',
  });
  for (const [sender, token] of Object.entries({ member: before, chair: after })) {
    const vote = { sessionId, mode, sender, messageType: 'Vote', messageId: randomUUID(), payload };
    await direct.runtime.client.send(vote, { token });
  }
  await direct.commit(sessionId);
  for (const id of [runId, inFlight.runId])
    expect((await client.finished(id)).status).toBe('completed');
});
