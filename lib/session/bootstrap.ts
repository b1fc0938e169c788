import type { Config } from '../config';
import type { BootstrapDocument, PanelMember } from '../hosting/bootstrap';
import type { AgentRegistry } from '../manifest/agent-registry';
import { DEFAULT_POLICY } from '../run/observation';
import type { ScenarioPlan, Seat } from '../run/plan';
import { currentTraceparent } from '../tracing/context';
import type { ScenarioHeader } from './opening';
import type { PolicyRegistry } from './policy-registry';
import type { RuntimeAccess } from './runtime-access';

export interface BootstrapDeps {
  config: Config;
  runtime: RuntimeAccess;
  policies: PolicyRegistry;
  agents: AgentRegistry;
}

/** SDKs never refresh a token, so a token lasts for the session's TTL plus this margin. */
const TOKEN_MARGIN_SECONDS = 300;

/** Every seat's document lists every seat, and each look-up of a manifest checks files on disk. */
const panels = new WeakMap<ScenarioPlan, PanelMember[]>();

function panelOf(scenario: ScenarioPlan, agents: AgentRegistry): PanelMember[] {
  const panel =
    panels.get(scenario) ??
    scenario.seats.map(({ participantId, role, kind, agentRef }) => ({
      participant_id: participantId,
      role,
      kind,
      message_types:
        kind === 'human' ? undefined : agents.get(agentRef)?.manifest.macp?.supportedMessageTypes,
    }));
  panels.set(scenario, panel);
  return panel;
}

/** The bootstrap document for one seat's agent. It holds a new token, so never store or log it. */
export async function bootstrapFor(
  { config, runtime, policies, agents }: BootstrapDeps,
  { runId, sessionId, traceId, plan }: ScenarioHeader,
  seat: Seat,
  { canOpen = false, lifetimeMs = plan.descriptor.session.ttlMs } = {},
): Promise<BootstrapDocument> {
  const { session } = plan.descriptor;
  const { scenario } = plan;
  const policyVersion = session.policyVersion || DEFAULT_POLICY;
  const lifetimeSeconds = Math.ceil(lifetimeMs / 1000) + TOKEN_MARGIN_SECONDS;
  const [token, policy] = await Promise.all([
    runtime.tokens.forAgent(seat.participantId, session.modeName, lifetimeSeconds, canOpen),
    policies.find(policyVersion),
  ]);
  const manifest = agents.get(seat.agentRef)?.manifest;
  return {
    participant_id: seat.participantId,
    session_id: sessionId,
    mode: session.modeName,
    runtime_url: runtime.address,
    auth_token: token,
    secure: config.MACP_RUNTIME_TLS,
    allow_insecure: !config.MACP_RUNTIME_TLS,
    participants: session.participants.map(({ id }) => id),
    mode_version: session.modeVersion,
    configuration_version: session.configurationVersion,
    policy_version: policyVersion,
    metadata: {
      run_id: runId,
      trace_id: traceId,
      traceparent: currentTraceparent(),
      scenario_ref: scenario.scenarioRef,
      role: seat.role,
      agent_ref: seat.agentRef,
      framework: manifest?.framework ?? 'custom',
      session_context: scenario.sessionContext,
      policy_hints: scenario.policyHints ?? {},
      policy_rules: policy?.rules ?? {},
      initiator_id: scenario.initiator,
      panel: panelOf(scenario, agents),
      framework_config: manifest?.frameworkConfig ?? {},
      guard_policy: scenario.guardPolicy,
      tool_data: scenario.toolData,
    },
  };
}
