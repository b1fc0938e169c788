import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { createLogger } from '../../lib/config/log';
import { packageRoot } from '../../lib/config/paths';
import { createAgentHosts } from '../../lib/hosting/agent-hosts';
import type { PanelMember } from '../../lib/hosting/bootstrap';
import type { Envelope } from '../../lib/macp/generated/macp/v1/envelope_pb';
import { decodePayload } from '../../lib/macp/payloads';
import { createRuntimeClient } from '../../lib/macp/runtime-client';
import { openAgentRegistry } from '../../lib/manifest/agent-registry';
import { startTestRuntime } from './runtime';
import { testSession } from './sessions';

export type TestPanel = Awaited<ReturnType<typeof startTestPanel>>;

const INITIATOR = 'risk';

/** The real runtime and agent hosts, with the test acting as the orchestrator. */
export async function startTestPanel() {
  const runtime = await startTestRuntime();
  const client = createRuntimeClient({ address: runtime.address });
  const { config } = runtime;
  const agents = openAgentRegistry(
    ['test/fixtures/panel/agents', 'agents'].map((folder) => path.join(packageRoot, folder)),
  );
  const hosts = createAgentHosts({ config, agents, log: createLogger({ LOG_LEVEL: 'silent' }) });

  async function register(rules: object) {
    const policyId = `policy.test.${randomUUID()}`;
    const policyDescriptor = {
      policyId,
      mode: 'macp.mode.decision.v1',
      description: 'For a test',
      schemaVersion: 3,
      rules: JSON.stringify(rules),
    };
    const token = runtime.tokens.forOrchestrator;
    const response = await client.call('registerPolicy', { policyDescriptor }, { token });
    if (!response.ok) throw new Error(response.error);
    return policyId;
  }

  /** A session with its Proposal. `others` maps participant ids to agentRefs, or to `human`. */
  async function open(
    others: Record<string, string>,
    { context = {}, rules = {}, hints = {} } = {},
  ) {
    const seats: Record<string, string> = { [INITIATOR]: 'risk-agent', ...others };
    const policy = Object.keys(rules).length > 0 ? await register(rules) : 'policy.default';
    const session = testSession(runtime, client, { participants: Object.keys(seats), policy });
    const panel = Object.entries(seats).map(([id, agentRef]): PanelMember => ({
      participant_id: id,
      role: id,
      kind: agentRef === 'human' ? 'human' : 'hosted',
      message_types: agents.get(agentRef)?.manifest.macp?.supportedMessageTypes,
    }));
    await session.open();
    await session.say(INITIATOR, 'Proposal', { proposalId: 'p', option: 'Go ahead' });

    async function bootstrap(id: string) {
      const document = await session.bootstrap(id, context);
      Object.assign(document.metadata, { panel, policy_rules: rules, policy_hints: hints });
      return document;
    }
    const start = (id: string, stop = new AbortController().signal) =>
      hosts.supervise(
        { participantId: id, agentRef: seats[id], bootstrap: () => bootstrap(id) },
        stop,
      );

    /** Runs these agents, by default all, until they finish, and reads the Commitment. */
    async function decide(ids = Object.keys(seats).filter((id) => seats[id] !== 'human')) {
      const reports = await Promise.all(
        ids.map(async (id) => {
          const report = await start(id);
          if (report.attempts > 1 || report.failure) throw new Error(`${id}: ${report.output}`);
          return report;
        }),
      );
      const history = await session.historyUntil('Commitment');
      const { action, reason, outcomePositive = false } = history[history.length - 1].payload;
      return { action, reason, outcomePositive, history, reports };
    }
    return { ...session, bootstrap, start, decide };
  }

  /** The first Signal that `act` causes. The runtime stores none, so the watch starts first. */
  async function firstSignalOf(act: () => Promise<unknown>) {
    const watch = new AbortController();
    const options = { token: runtime.tokens.forOrchestrator, signal: watch.signal };
    let first!: Promise<IteratorResult<Envelope>>;
    await new Promise<void>((onOpen) => {
      const signals = client.watchSignals({ ...options, onOpen });
      first = signals[Symbol.asyncIterator]().next();
    });
    try {
      const [{ value }] = await Promise.all([first, act()]);
      const { payload } = decodePayload(value);
      return { ...payload, data: JSON.parse(atob(String(payload.data))) };
    } finally {
      watch.abort();
    }
  }

  return {
    runtime,
    client,
    open,
    firstSignalOf,
    async stop() {
      await hosts.close();
      client.close();
      await runtime.stop();
    },
  };
}
