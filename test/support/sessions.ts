import { randomUUID } from 'node:crypto';
import type { BootstrapDocument } from '../../lib/hosting/bootstrap';
import { followSession } from '../../lib/macp/follow-session';
import { decodePayload, encodePayload, payloadTypeName } from '../../lib/macp/payloads';
import type { RuntimeClient } from '../../lib/macp/runtime-client';
import { backOff } from '../../lib/util/retry';
import type { TestRuntime } from './runtime';

const VERSIONS = { mode_version: '1.0.0', configuration_version: 'config.default' };

/** A real session in which a test can send as any participant. The first is the initiator. */
export function testSession(
  runtime: TestRuntime,
  client: RuntimeClient,
  {
    mode = 'macp.mode.decision.v1',
    participants = ['lead', 'agent'],
    policy = 'policy.default',
  } = {},
) {
  const id = randomUUID();
  const initiator = participants[0];
  const as = (sender: string) => ({ token: () => runtime.tokens.onBehalfOf(sender) });

  function say(
    sender: string,
    messageType: string,
    json: object,
    messageId: string = randomUUID(),
  ) {
    const payload = encodePayload(payloadTypeName(mode, messageType), json);
    return client.send(
      { sessionId: id, mode, sender, messageType, messageId, payload },
      as(sender),
    );
  }

  /** The history up to the first message of `type`, once there is one. */
  async function historyUntil(type: string) {
    const history = [];
    for await (const { envelope } of followSession(client, id, as(initiator))) {
      history.push({
        type: envelope.messageType,
        sender: envelope.sender,
        ...decodePayload(envelope),
      });
      if (envelope.messageType === type) break;
    }
    return history;
  }

  async function bootstrap(participant: string, context = {}): Promise<BootstrapDocument> {
    return {
      ...VERSIONS,
      participant_id: participant,
      session_id: id,
      mode,
      runtime_url: runtime.address,
      auth_token: await runtime.tokens.forAgent(participant, mode),
      secure: false,
      allow_insecure: true,
      participants,
      policy_version: policy,
      metadata: {
        run_id: id,
        trace_id: id,
        scenario_ref: 'test/session@1.0.0',
        role: participant,
        agent_ref: participant,
        framework: 'custom',
        session_context: context,
        policy_hints: {},
        policy_rules: {},
        initiator_id: initiator,
        panel: participants.map((p) => ({ participant_id: p, role: p, kind: 'hosted' })),
        framework_config: {},
      },
    };
  }

  return {
    id,
    as,
    say,
    historyUntil,
    bootstrap,
    open: () =>
      say(initiator, 'SessionStart', {
        ...VERSIONS,
        policy_version: policy,
        participants,
        ttl_ms: 300_000,
      }),
    commit: () =>
      say(initiator, 'Commitment', {
        ...VERSIONS,
        commitment_id: 'c',
        action: 'approve',
        authority_scope: 'test',
        reason: 'done',
        outcome_positive: true,
      }),
    control: (method: 'suspendSession' | 'resumeSession' | 'cancelSession') =>
      client.call(method, { sessionId: id }, as(initiator)),
  };
}

/** An open decision session in which `p` has been proposed. */
export async function proposedSession(runtime: TestRuntime, client: RuntimeClient, options = {}) {
  const session = testSession(runtime, client, options);
  await session.open();
  await session.say('lead', 'Proposal', { proposal_id: 'p', option: 'go' });
  return session;
}

/** Registers `policy.needs-votes`, which denies a Commitment that no majority has voted for. */
export async function registerVotingPolicy(runtime: TestRuntime, client: RuntimeClient) {
  const policyDescriptor = {
    policyId: 'policy.needs-votes',
    mode: 'macp.mode.decision.v1',
    description: 'A majority must approve',
    schemaVersion: 3,
    rules: JSON.stringify({ voting: { algorithm: 'majority' } }),
  };
  const response = await client.call(
    'registerPolicy',
    { policyDescriptor },
    { token: runtime.tokens.forOrchestrator },
  );
  if (!response.ok) throw new Error(response.error);
  return policyDescriptor.policyId;
}

/** Resolves once the client's calls reach a runtime that has been restarted. */
export async function reconnected(client: RuntimeClient) {
  while (!(await client.call('listModes', {}).catch(() => false))) await backOff(3);
}
