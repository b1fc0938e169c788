import { z } from 'zod';
import {
  jsonObjectSchema,
  requesterSchema,
  runModeSchema,
  type JsonObject,
  type RunDescriptor,
} from './descriptor';

/** What a user asks for. Compiling it gives a {@link RunPlan}. */
export const scenarioRequestSchema = z.strictObject({
  scenarioRef: z.string(),
  templateId: z.string().optional(),
  mode: runModeSchema.optional(),
  inputs: jsonObjectSchema.optional(),
  tags: z.array(z.string().min(1).max(200)).max(100).optional(),
  runLabel: z.string().max(500).optional(),
  requester: requesterSchema.optional(),
});

export type ScenarioRequest = z.infer<typeof scenarioRequestSchema>;

/**
 * Everything that a run needs, pinned when it starts so that editing the pack cannot change it.
 * It holds no session id, which lets a retry run the same plan in a new session.
 */
export interface RunPlan {
  descriptor: RunDescriptor;
  /** Absent when the agents live elsewhere and one of them opens the session. */
  scenario?: ScenarioPlan;
}

export interface ScenarioPlan {
  scenarioRef: string;
  templateId: string;
  title: string;
  /** The user's inputs over the template's and the schema's defaults. */
  inputs: JsonObject;
  initiator: string;
  intent: string;
  seats: Seat[];
  kickoff: KickoffMessage[];
  sessionContext: JsonObject;
  policyHints?: JsonObject;
  commitments?: ExpectedCommitment[];
  maxSuspendMs?: number;
  contextId?: string;
  extensions?: JsonObject;
}

export interface Seat {
  participantId: string;
  role: string;
  agentRef: string;
  /** Who fills it: an agent that we start, one that its owner starts, or a person. */
  kind: 'hosted' | 'external' | 'human';
  displayName?: string;
  metadata?: JsonObject;
}

export interface KickoffMessage {
  from: string;
  to: string[];
  messageType: string;
  /** The protobuf type that encodes `payload`. Without one it travels as JSON text. */
  typeName?: string;
  payload: JsonObject;
}

export interface ExpectedCommitment {
  id: string;
  title: string;
  description?: string;
  requiredRoles?: string[];
  policyRef?: string;
}
