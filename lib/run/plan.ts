import { z } from 'zod';
import { jsonObjectSchema, requesterSchema, runModeSchema, type RunDescriptor } from './descriptor';
import type { JsonObject } from './json';
import type { Answer, NotifyTarget, PanelCompileInfo, PanelDefinition } from './panel/definition';

/** A plan is sent in one Temporal payload with a little other data, and the limit is 2 MiB. */
export const MAX_PLAN_BYTES = 1.5 * 1024 * 1024;

/** Zod silently drops a `__proto__` key, so the key is rejected before parsing. */
export const inputsSchema = z.preprocess((inputs: JsonObject, context) => {
  if (Object.hasOwn(inputs ?? {}, '__proto__'))
    context.addIssue('the key "__proto__" is not allowed');
  return inputs;
}, jsonObjectSchema);

/** What a user asks for. Compiling it gives a {@link RunPlan}. */
export const scenarioRequestSchema = z.strictObject({
  scenarioRef: z.string(),
  templateId: z.string().optional(),
  mode: runModeSchema.optional(),
  inputs: inputsSchema.optional(),
  tags: z.array(z.string().min(1).max(200)).max(100).optional(),
  runLabel: z.string().max(500).optional(),
  requester: requesterSchema.optional(),
});

export type ScenarioRequest = z.infer<typeof scenarioRequestSchema>;

/**
 * Everything that a run needs, pinned at its start so that editing the pack cannot change the run.
 * A plan has no session id, so a retry can run the same plan in a new session.
 */
export interface RunPlan {
  descriptor: RunDescriptor;
  /** Absent when the agents run elsewhere and one of them opens the session. */
  scenario?: ScenarioPlan;
}

export interface ScenarioPlan {
  scenarioRef: string;
  templateId: string;
  title: string;
  /** The user's inputs, merged over the defaults of the template and the schema. */
  inputs: JsonObject;
  initiator: string;
  intent: string;
  seats: Seat[];
  kickoff: KickoffMessage[];
  sessionContext: JsonObject;
  policyHints?: JsonObject;
  commitments?: ExpectedCommitment[];
  /** A Commitment to any other action is flagged. Absent for a panel file, which has no other. */
  expectedDecisionKinds?: string[];
  maxSuspendMs?: number;
  contextId?: string;
  extensions?: JsonObject;
  /** The text of the Cedar file. */
  guardPolicy?: string;
  toolData?: JsonObject;
  /** Set for a panel file, whose seats the worker asks itself. */
  panel?: PanelDefinition;
  panelCompileInfo?: PanelCompileInfo;
  /** The answer of the panel's first top-level rule that holds for these inputs. */
  ruleAnswer?: Answer & { outcome: string };
}

export interface Seat {
  participantId: string;
  role: string;
  agentRef: string;
  /**
   * Who fills the seat: an agent that Convene starts, an agent that its owner starts, a person,
   * or the worker itself, for a panel file.
   */
  kind: 'hosted' | 'external' | 'human' | 'built-in';
  /**
   * Who may cast this person's ballot: names of API keys, and recipients of links. Default: anyone
   * who may write.
   */
  allowedKeys?: string[];
  /** Who is told when this person is asked. */
  notify?: NotifyTarget[];
  /** The message types in the agent's manifest. Set only if a person must wait for the agent. */
  messageTypes?: string[];
  displayName?: string;
  metadata?: JsonObject;
}

export interface Recipient {
  target: NotifyTarget;
  /** The seat whose ballot it is told of. Absent for a review. */
  seat?: Seat;
}

/**
 * The entries of a panel file's `review.notify`, or those of each seat's `notify` in turn. Stored
 * notifications and links hold an index into this list, so its order must not change.
 */
export function recipientsOf({ scenario }: RunPlan): Recipient[] {
  const { panel, seats = [] } = scenario ?? {};
  if (panel?.review) return panel.review.notify.map((target) => ({ target }));
  return seats.flatMap((seat) => (seat.notify ?? []).map((target) => ({ target, seat })));
}

export interface KickoffMessage {
  from: string;
  to: string[];
  messageType: string;
  /** The protobuf type that encodes `payload`. Default: `payload` is sent as JSON text. */
  typeName?: string;
  payload: JsonObject;
}

interface ExpectedCommitment {
  id: string;
  title: string;
  description?: string;
  requiredRoles?: string[];
  policyRef?: string;
}
