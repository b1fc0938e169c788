import type { JsonObject } from '../run/json';
import type { Seat } from '../run/plan';

/** The details of a participant that its peers are given. */
export interface PanelMember {
  participant_id: string;
  role: string;
  kind: Seat['kind'];
  /**
   * The manifest's `macp.supportedMessageTypes`, so that peers wait only for these message types.
   */
  message_types?: string[];
}

/** Where a hosted agent reaches the model gateway, and its key for one start in one run. */
export interface GatewayAccess {
  url: string;
  token: string;
}

/**
 * All that an agent is told about a run, in the shape that the MACP SDKs' `from_bootstrap()` reads.
 * It has no `initiator` key, which would make the SDK open the session itself.
 */
export interface BootstrapDocument {
  participant_id: string;
  session_id: string;
  mode: string;
  runtime_url: string;
  auth_token: string;
  secure: boolean;
  allow_insecure: boolean;
  participants: string[];
  mode_version: string;
  configuration_version: string;
  policy_version: string;
  /** Only for an agent that a worker hosts. */
  gateway?: GatewayAccess;
  metadata: {
    run_id: string;
    trace_id: string;
    /** The parent for the agent's own spans, when traces are exported. */
    traceparent?: string;
    scenario_ref: string;
    role: string;
    agent_ref: string;
    framework: string;
    session_context: JsonObject;
    policy_hints: JsonObject;
    /** The rules that the runtime enforces for `policy_version`. */
    policy_rules: JsonObject;
    initiator_id: string;
    panel: PanelMember[];
    framework_config: JsonObject;
    /** The text of the scenario's Cedar file, for the guard. */
    guard_policy?: string;
    /** The scenario's `toolData`. */
    tool_data?: JsonObject;
  };
}

/** The secrets in a bootstrap document, to mask in the agent's output. */
export function tokensOf({ auth_token, gateway }: BootstrapDocument): string[] {
  return gateway ? [auth_token, gateway.token] : [auth_token];
}
