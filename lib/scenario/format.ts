import { z } from 'zod';
import { jsonObjectSchema, MAX_PARTICIPANTS, MAX_TTL_MS, requesterSchema } from '../run/descriptor';
import { seatNotifySchema } from './recipients';

export const API_VERSION = 'scenarios.macp.dev/v1';
export const KEBAB_CASE = /^[a-z0-9][a-z0-9-]*$/;

const name = z.string().min(1);
const optionalText = z.string().optional();
const optionalTextList = z.array(z.string()).optional();
const refPart = name.regex(/^[^/@]*$/, 'must not contain "/" or "@"');

const header = <Kind extends string>(kind: Kind) => ({
  apiVersion: z.literal(API_VERSION),
  kind: z.literal(kind),
});

export const packMetadataSchema = z.object({
  slug: refPart.describe('Names the pack in scenario refs and URLs.'),
  name,
  description: optionalText,
  tags: optionalTextList,
});

export const packFileSchema = z.object({ ...header('ScenarioPack'), metadata: packMetadataSchema });

export const participantSchema = z.object({
  id: name.describe('Its sender name in the session.'),
  role: name,
  agentRef: name.describe('The id of an agent manifest, or `human` for a person.'),
  external: z
    .boolean()
    .optional()
    .describe('Its owner starts this agent, so it needs no manifest.'),
  allowedKeys: z
    .array(name)
    .min(1)
    .optional()
    .describe(
      'For a person, who may cast the ballot: names of API keys, e-mail addresses from `notify`, or `slack`.',
    ),
  notify: seatNotifySchema
    .optional()
    .describe('For a person: who gets a link to the ballot when a live run asks for it.'),
  displayName: optionalText,
  description: optionalText,
  transportIdentity: optionalText,
  metadata: jsonObjectSchema.optional(),
});

const kickoffSchema = z.object({
  from: name,
  to: optionalTextList,
  kind: optionalText.describe(
    'Without a messageType, `proposal` sends a Proposal; `request`, `broadcast` and `context` a Signal.',
  ),
  messageType: name.optional(),
  payload: jsonObjectSchema.optional(),
  payloadEnvelope: z
    .object({
      encoding: z.enum(['proto', 'json']).optional(),
      json: jsonObjectSchema.optional(),
      proto: z.object({ typeName: name, value: jsonObjectSchema }).optional(),
    })
    .optional(),
  metadata: jsonObjectSchema.optional(),
});

export const commitmentSchema = z.object({
  id: name,
  title: name,
  description: optionalText,
  requiredRoles: optionalTextList,
  policyRef: optionalText,
});

const policyHintsSchema = z
  .looseObject({
    type: optionalText,
    description: optionalText,
    threshold: z.number().optional(),
    vetoEnabled: z.boolean().optional(),
    vetoRoles: optionalTextList,
    vetoThreshold: z.number().optional(),
    criticalSeverityVetoes: z.boolean().optional(),
    minimumConfidence: z.number().optional(),
    designatedRoles: optionalTextList,
  })
  .describe('Advice for agents and the console. The runtime enforces policyVersion only.');

const launchSchema = z.object({
  modeName: name,
  modeVersion: name,
  configurationVersion: name,
  policyVersion: optionalText.describe(
    'A policy_id from the policies folder, or one built into the runtime.',
  ),
  policyHints: policyHintsSchema.optional(),
  guardPolicy: name
    .optional()
    .describe("A Cedar file, from the scenario's folder: what guarded agents may call and hear."),
  toolData: jsonObjectSchema
    .optional()
    .describe("Data for the agents' tools. Unlike the context, it is not part of the case."),
  ttlMs: z
    .number()
    .int()
    .positive()
    .max(MAX_TTL_MS, {
      error: ({ input }) =>
        `is ${String(input)}, but the runtime allows at most ${MAX_TTL_MS} (24 h)`,
    }),
  maxSuspendMs: z.number().int().min(0).optional(),
  initiatorParticipantId: name
    .optional()
    .describe('Default: the sender of the first kickoff, else the first participant.'),
  participants: z.array(participantSchema).min(1).max(MAX_PARTICIPANTS),
  commitments: z.array(commitmentSchema).optional(),
  contextTemplate: jsonObjectSchema
    .optional()
    .describe('What the agents are told. Default: the inputs.'),
  metadataTemplate: jsonObjectSchema.optional(),
  kickoffTemplate: z.array(kickoffSchema).optional(),
  contextId: optionalText,
  extensions: jsonObjectSchema.optional(),
});

export const runtimeSchema = z.object({ kind: name, version: optionalText });

const executionSchema = z.object({
  idempotencyKey: optionalText,
  tags: optionalTextList,
  requester: requesterSchema.optional(),
});

export const scenarioFileSchema = z.object({
  ...header('ScenarioVersion'),
  metadata: z.object({
    pack: refPart,
    scenario: refPart,
    version: refPart,
    name,
    summary: optionalText,
    description: optionalText,
    tags: optionalTextList,
    deprecated: z.boolean().optional(),
  }),
  spec: z.object({
    runtime: runtimeSchema.optional(),
    inputs: z.object({
      schema: jsonObjectSchema.describe('A JSON Schema: draft-07, 2019-09 or 2020-12.'),
    }),
    launch: launchSchema,
    execution: executionSchema.optional(),
    outputs: z
      .object({ expectedDecisionKinds: optionalTextList, expectedSignals: optionalTextList })
      .optional(),
  }),
});

export const templateFileSchema = z.object({
  ...header('ScenarioTemplate'),
  metadata: z.object({
    scenarioVersion: optionalText,
    slug: name,
    name: optionalText,
    description: optionalText,
    tags: optionalTextList,
  }),
  spec: z
    .object({
      defaults: jsonObjectSchema.optional().describe("Inputs that replace the schema's defaults."),
      overrides: z
        .object({
          launch: launchSchema.partial().optional(),
          runtime: runtimeSchema.partial().optional(),
          execution: executionSchema.optional(),
        })
        .optional()
        .describe('Laid over the scenario: maps merge, lists are replaced whole.'),
    })
    .optional(),
});

export type PackFile = z.infer<typeof packFileSchema>;
export type ScenarioFile = z.infer<typeof scenarioFileSchema>;
export type TemplateFile = z.infer<typeof templateFileSchema>;
export type Launch = z.infer<typeof launchSchema>;
export type Participant = z.infer<typeof participantSchema>;
export type Kickoff = z.infer<typeof kickoffSchema>;
