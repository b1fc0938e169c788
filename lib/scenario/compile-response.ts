import { z } from 'zod';
import { descriptorSchema, jsonObjectSchema, runModeSchema } from '../run/descriptor';
import type { KickoffMessage } from '../run/plan';
import type { CompiledScenario } from './compile';
import { commitmentSchema, participantSchema } from './format';

const text = z.string();
const session = descriptorSchema.shape.session;

const kickoffSchema = z.object({
  from: text,
  to: z.array(text),
  messageType: text,
  payloadType: text.optional(),
  payload: jsonObjectSchema,
});

export const compileResponseSchema = z.object({
  sessionId: text,
  mode: runModeSchema,
  runDescriptor: descriptorSchema,
  initiator: z.object({
    participantId: text,
    sessionStart: session
      .pick({ ttlMs: true, modeVersion: true, configurationVersion: true, policyVersion: true })
      .extend({
        intent: text,
        participants: z.array(text),
        context: jsonObjectSchema,
        maxSuspendMs: z.number().optional(),
        contextId: text.optional(),
        extensions: jsonObjectSchema.optional(),
      }),
    kickoff: kickoffSchema
      .omit({ from: true, to: true })
      .optional()
      .describe('The first message. `executionRequest.kickoff` has all.'),
  }),
  executionRequest: descriptorSchema.extend({
    session: session.extend({
      initiatorParticipantId: text,
      policyHints: jsonObjectSchema.optional(),
      participants: z.array(participantSchema),
      commitments: z.array(commitmentSchema).optional(),
      context: jsonObjectSchema,
    }),
    kickoff: z.array(kickoffSchema),
  }),
  scenarioMeta: z.object({
    policyHints: jsonObjectSchema.optional(),
    sessionContext: jsonObjectSchema,
    initiatorParticipantId: text,
  }),
  display: z.object({
    title: text,
    scenarioRef: text,
    templateId: text,
    expectedDecisionKinds: z.array(text).optional(),
  }),
  participantBindings: z.array(z.object({ participantId: text, role: text, agentRef: text })),
});

export type CompileResponse = z.infer<typeof compileResponseSchema>;

/** Builds the response body of `POST /launch/compile`, which `scenario dry-run` also prints. */
export function toCompileResponse(
  { plan, participants, expectedDecisionKinds }: CompiledScenario,
  sessionId: string,
): CompileResponse {
  const { descriptor, scenario } = plan;
  const { ttlMs, modeVersion, configurationVersion, policyVersion } = descriptor.session;
  const {
    scenarioRef,
    templateId,
    title,
    intent,
    seats,
    policyHints,
    commitments,
    sessionContext,
    maxSuspendMs,
    contextId,
    extensions,
  } = scenario;
  const initiatorParticipantId = scenario.initiator;
  const [firstKickoff] = scenario.kickoff;
  return {
    sessionId,
    mode: descriptor.mode,
    runDescriptor: { ...descriptor, session: { sessionId, ...descriptor.session } },
    initiator: {
      participantId: initiatorParticipantId,
      sessionStart: {
        intent,
        participants: participants.map(({ id }) => id),
        ttlMs,
        modeVersion,
        configurationVersion,
        policyVersion,
        context: sessionContext,
        maxSuspendMs,
        contextId,
        extensions,
      },
      kickoff: firstKickoff && kickoffContent(firstKickoff),
    },
    executionRequest: {
      ...descriptor,
      session: {
        ...descriptor.session,
        initiatorParticipantId,
        policyHints,
        participants,
        commitments,
        context: sessionContext,
      },
      kickoff: scenario.kickoff.map((message) => ({
        from: message.from,
        to: message.to,
        ...kickoffContent(message),
      })),
    },
    scenarioMeta: { policyHints, sessionContext, initiatorParticipantId },
    display: { title, scenarioRef, templateId, expectedDecisionKinds },
    participantBindings: seats.map(({ participantId, role, agentRef }) => ({
      participantId,
      role,
      agentRef,
    })),
  };
}

function kickoffContent({ messageType, typeName, payload }: KickoffMessage) {
  return { messageType, payloadType: typeName, payload };
}
