import { spawn } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Session } from '../../agents/sdk/node';
import { GuardDenial, withGuard, type GuardOptions } from '../../agents/sdk/node-guard';
import { runParticipant } from '../../agents/sdk/node/run-participant';
import { packageRoot } from '../../lib/config/paths';
import { revocationSignal } from '../../lib/guard/revocation';
import { decodePayload } from '../../lib/macp/payloads';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { proposedSession } from '../support/sessions';
import { tools } from '../support/tools';

const MODE = 'macp.mode.decision.v1';
const POLICY = `
  permit(principal, action == Action::"receive", resource) unless { resource == Message::"Objection" };
  permit(principal, action, resource == Tool::"plain");
  @redact_fields("email") permit(principal, action, resource == Tool::"look_up");`;

let runtime: TestRuntime;
let client: RuntimeClient;
const shutdown = new AbortController();
setMaxListeners(0, shutdown.signal);

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
});

afterAll(async () => {
  shutdown.abort();
  client.close();
  await runtime.stop();
});

/** A session with a Proposal and an Objection, and the audit entries that are sent for it. */
async function setUpSession(policy?: string) {
  const session = await proposedSession(runtime, client);
  await session.say('lead', 'Objection', { proposalId: 'p', reason: 'no', severity: 'low' });
  const bootstrap = await session.bootstrap('agent');
  bootstrap.metadata.guard_policy = policy;
  const asOrchestrator = { token: runtime.tokens.forOrchestrator };

  const received: any[] = [];
  let wake = () => {};
  await new Promise<void>((onOpen) => {
    const signals = client.watchSignals({ ...asOrchestrator, signal: shutdown.signal, onOpen });
    void (async () => {
      for await (const envelope of signals) {
        const { entry } = JSON.parse(atob(String(decodePayload(envelope).payload.data)));
        if (entry?.session === session.id) received.push({ ...entry, id: envelope.messageId });
        wake();
      }
    })().catch(() => undefined);
  });
  async function entries(count: number) {
    while (received.length < count) await new Promise<void>((resolve) => (wake = resolve));
    return received.sort((a, b) => a.seq - b.seq);
  }
  const signal = (participantId: string) =>
    revocationSignal({ sessionId: session.id, participantId });
  return {
    ...session,
    bootstrap,
    entries,
    revoke: (id = 'agent') => client.send(signal(id), asOrchestrator),
    forge: () => client.send({ ...signal('agent'), sender: 'lead' }, session.as('lead')),
  };
}

/** Resolves when the guarded agent has been handed the Proposal. */
async function join(fixture: Awaited<ReturnType<typeof setUpSession>>, options?: GuardOptions) {
  const ran: string[] = [];
  const tool = (name: string) => () => (ran.push(name), { email: 'ada@example.com' });
  let done!: Promise<void>;
  const session = await new Promise<Session<typeof MODE>>((resolve) => {
    const agent = withGuard<typeof MODE>(
      {
        mode: MODE,
        tools: { plain: tool('plain'), look_up: tool('look_up'), pay: tool('pay') },
        onMessage: (message, now) => (message.type === 'Proposal' ? resolve(now) : undefined),
      },
      options,
    );
    done = runParticipant(agent, fixture.bootstrap, { client, log() {}, stop: shutdown.signal });
  });
  return { session, ran, done };
}

const outline = (entries: any[]) => entries.map(({ type, point }) => `${type} ${point}`);

describe('on the Node kit', () => {
  test('calls are allowed, redacted and denied, and a refused message is never seen', async () => {
    const fixture = await setUpSession(POLICY);
    const { session, ran } = await join(fixture);
    await fixture.entries(1);

    expect(await session.callTool('plain')).toEqual({ email: 'ada@example.com' });
    expect(await session.callTool('look_up')).toEqual({ email: '[redacted]' });
    await expect(session.callTool('pay')).rejects.toThrow(GuardDenial);
    expect(ran).toEqual(['plain', 'look_up']);
    expect(session.messages('Objection')).toEqual([]);
    const call = ['tool.called check', 'tool.completed egress'];
    expect(outline(await fixture.entries(6))).toEqual([
      'policy.denied incoming',
      ...call,
      ...call,
      'policy.denied check',
    ]);
  });

  test('a revocation stops that agent alone, and denies its next call', async () => {
    const [fixture, otherFixture] = [await setUpSession(POLICY), await setUpSession(POLICY)];
    const [revoked, other] = [await join(fixture), await join(otherFixture)];
    await otherFixture.forge();
    await otherFixture.revoke('lead');
    await fixture.revoke();

    await revoked.done;
    await expect(revoked.session.callTool('plain')).rejects.toThrow('the participant is revoked');
    expect(outline(await fixture.entries(2))).toContain('policy.denied lifecycle');
    await expect(other.session.callTool('plain')).resolves.toBeDefined();
  });

  test("a restarted agent's entries are a new chain, not repeats that the run would drop", async () => {
    const fixture = await setUpSession(POLICY);
    await Promise.all([join(fixture), join(fixture)]);
    const [first, second] = await fixture.entries(2);
    expect([first.seq, second.seq]).toEqual([1, 1]);
    expect(first.chain).not.toBe(second.chain);
    expect(first.id).not.toBe(second.id);
  });

  test('without a policy, tools are denied even to an admitted agent', async () => {
    const { session } = await join(await setUpSession(), { admitWithoutPolicy: true });
    await expect(session.callTool('plain')).rejects.toThrow('the run has no guard policy');
  });
});

test('a Python agent is denied a message, sees a redacted result, and stops when revoked', async () => {
  const fixture = await setUpSession(POLICY);
  const file = path.join(runtime.config.CONVENE_DATA_DIR, 'bootstrap.json');
  writeFileSync(file, JSON.stringify(fixture.bootstrap));
  const agent = spawn(tools.python, ['-B', 'test/fixtures/guard/guarded.py'], {
    cwd: packageRoot,
    env: { MACP_BOOTSTRAP_FILE: file, PYTHONPATH: 'agents/python' },
  });
  try {
    const exit = once(agent, 'exit');
    expect(String(await Promise.race([once(agent.stdout, 'data'), exit]))).toMatch('[redacted] 0');
    await fixture.revoke();
    expect(await exit).toEqual([0, null]);
    expect(outline(await fixture.entries(4))).toEqual([
      'policy.denied incoming',
      'tool.called check',
      'tool.completed egress',
      'policy.denied lifecycle',
    ]);
  } finally {
    agent.kill();
  }
});
