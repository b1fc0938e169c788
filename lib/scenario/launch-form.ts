import { z } from 'zod';
import { agentProfile, agentProfileSchema } from '../manifest/agent-profile';
import { jsonObjectSchema } from '../run/descriptor';
import type { Catalog } from './catalog';
import { participantSchema, runtimeSchema } from './format';
import { mergeInputs } from './inputs/resolve';
import { initiatorOf } from './participants';
import { DEFAULT_RUNTIME } from './variant';

const text = z.string();
const textList = z.array(text);

const launchSummarySchema = z.object({
  modeName: text,
  modeVersion: text,
  configurationVersion: text,
  policyVersion: text.optional(),
  policyHints: jsonObjectSchema.optional(),
  ttlMs: z.number(),
  initiatorParticipantId: text.optional(),
});

export const launchFormSchema = z.object({
  scenarioRef: text,
  templateId: text,
  formSchema: jsonObjectSchema,
  defaults: jsonObjectSchema,
  participants: z.array(participantSchema),
  agents: z.array(agentProfileSchema),
  runtime: runtimeSchema,
  launchSummary: launchSummarySchema,
  expectedDecisionKinds: textList.optional(),
});

export type LaunchForm = z.infer<typeof launchFormSchema>;

/** The schema, defaults and summary that a UI needs to show a scenario's input form. */
export function launchForm(catalog: Catalog, scenarioRef: string, template?: string): LaunchForm {
  const { scenario, templateId, spec, inputRules } = catalog.variant(scenarioRef, template);
  const { participants } = spec.launch;
  const agentRefs = new Set(participants.map(({ agentRef }) => agentRef));
  return {
    scenarioRef: scenario.ref,
    templateId,
    formSchema: inputRules.schema.json,
    defaults: mergeInputs(inputRules, {}),
    participants,
    agents: [...agentRefs]
      .flatMap((agentRef) => catalog.agents.get(agentRef) ?? [])
      .map(agentProfile),
    runtime: { ...DEFAULT_RUNTIME, ...spec.runtime },
    launchSummary: launchSummarySchema.parse({
      ...spec.launch,
      initiatorParticipantId: initiatorOf(spec.launch),
    }),
    expectedDecisionKinds: spec.outputs?.expectedDecisionKinds,
  };
}
