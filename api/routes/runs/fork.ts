import { z } from 'zod';
import { canReuseSteps } from '../../../lib/gateway/reuse-steps';
import type { RunHeader } from '../../../lib/run/header';
import type { JsonObject } from '../../../lib/run/json';
import { inputsSchema, type RunPlan, type ScenarioRequest } from '../../../lib/run/plan';
import type { StoredRun } from '../../../lib/run/record';
import { reuseSources } from '../../../lib/run/reuse';
import type { Catalog } from '../../../lib/scenario/catalog';
import { changeSeats, type SeatChanges } from '../../../lib/scenario/panels/seat-changes';
import { panelVariant, pinnedPanelVariant } from '../../../lib/scenario/panels/variant';
import { merge } from '../../../lib/scenario/values';
import { DEFAULT_TEMPLATE, type CompilableVariant } from '../../../lib/scenario/variant';
import type { NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';
import { withoutKey } from './rerun';

export const forkOptionsSchema = z.strictObject({
  seats: inputsSchema
    .optional()
    .describe("Laid over a panel's seats, in its file's notation. Null removes a seat or a key."),
  inputs: inputsSchema.optional().describe("Laid over the original run's inputs."),
  templateId: z.string().min(1).optional().describe("Another template of a pack's scenario."),
  recompile: z.boolean().optional().describe("Start from today's files, not the pinned plan."),
});

type ForkOptions = z.infer<typeof forkOptionsSchema>;

/** Prepares a trial of any run, with the changes in `options`. */
export function prepareFork(catalog: Catalog, original: StoredRun, options: ForkOptions): NewRun {
  const { header } = original;
  const { plan, request } = planForFork(catalog, header, options);
  return {
    plan: withoutKey({ ...plan, descriptor: { ...plan.descriptor, mode: 'sandbox' } }),
    request: request && { ...request, mode: 'sandbox' },
    reuse: reuseSources(original, canReuseSteps(header.plan, plan)),
    origin: { forkOf: header.runId },
    trial: true,
  };
}

export function forkInputSchema(
  catalog: Catalog,
  { header }: StoredRun,
  recompile: boolean,
): JsonObject {
  return variantToFork(catalog, header, requestOf(header), recompile).inputRules.schema.json;
}

function planForFork(
  catalog: Catalog,
  header: RunHeader,
  { seats, inputs, templateId, recompile = false }: ForkOptions,
): Pick<RunHeader, 'plan' | 'request'> {
  const { plan } = header;
  const failedToCompile = header.request !== undefined && plan.scenario === undefined;
  const hasOtherTemplate = templateId !== undefined && templateId !== plan.scenario?.templateId;
  if (!(seats ?? inputs) && !hasOtherTemplate && !recompile && !failedToCompile)
    return { plan, request: header.request };

  const before = requestOf(header);
  const request = {
    ...before,
    templateId: templateId ?? before.templateId,
    inputs: layOverInputs(plan, before.inputs ?? {}, inputs ?? {}),
  };
  const variant = variantToFork(catalog, header, request, recompile);
  const compiled = catalog.compiler()(seats ? withSeats(variant, seats) : variant, request);
  return { plan: compiled.plan, request };
}

function requestOf({ runId, request }: RunHeader): ScenarioRequest {
  if (request) return request;
  const message = `Run ${runId} came from a descriptor, and has no scenario to change.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

/** A file is replaced whole, so that it does not take the name of the one before. */
function layOverInputs({ scenario }: RunPlan, base: JsonObject, changes: JsonObject): JsonObject {
  const files = Object.entries(changes).filter(([name]) =>
    scenario?.panel?.fileInputs.includes(name),
  );
  return { ...merge(base, changes), ...Object.fromEntries(files) };
}

function variantToFork(
  catalog: Catalog,
  { plan: { scenario } }: RunHeader,
  { scenarioRef, templateId }: ScenarioRequest,
  recompile: boolean,
): CompilableVariant {
  const pinned = !recompile && scenario && pinnedPanelVariant(scenario);
  if (!pinned) return catalog.variant(scenarioRef, templateId);
  if (!templateId || templateId === DEFAULT_TEMPLATE) return pinned;
  const message = `body.templateId: ${scenarioRef} is a panel file, which has no templates.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

function withSeats(variant: CompilableVariant, seats: SeatChanges): CompilableVariant {
  const { scenario, panel, inputRules } = variant;
  const { schema } = inputRules;
  if (panel) return panelVariant(scenario.ref, changeSeats(panel, seats, schema.json), schema);
  const message = `body.seats: ${scenario.ref} is a pack's scenario. Only a panel file's seats can be changed.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}
