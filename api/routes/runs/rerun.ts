import { z } from 'zod';
import type { RunHeader } from '../../../lib/run/header';
import { inputsSchema, type RunPlan, type ScenarioRequest } from '../../../lib/run/plan';
import type { StoredRun } from '../../../lib/run/record';
import { isRetryable } from '../../../lib/run/status';
import type { Catalog } from '../../../lib/scenario/catalog';
import { merge } from '../../../lib/scenario/values';
import type { NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';

export const retryOptionsSchema = z.strictObject({
  recompile: z.boolean().optional().describe("Use today's pack, not the plan that was pinned."),
  inputs: inputsSchema.optional().describe("Laid over the first run's. Needs `recompile`."),
});

type RetryOptions = z.infer<typeof retryOptionsSchema>;

/** A new run, in a new session, for one that failed or was cancelled. */
export function retryOf(
  catalog: Catalog,
  { header, progress: { status } }: StoredRun,
  options: RetryOptions,
): NewRun {
  if (!isRetryable(status)) {
    throw new ConveneError(
      'INVALID_STATE_TRANSITION',
      `Run ${header.runId} is ${status}. Only a failed or cancelled run can be retried; clone any other.`,
    );
  }
  return { ...planAgain(catalog, header, options), origin: { retryOf: header.runId } };
}

/** A new run of the same plan. `tags` replace the old ones. */
export function cloneOf(catalog: Catalog, { header }: StoredRun, tags?: string[]): NewRun {
  const { plan, request } = planAgain(catalog, header, {});
  return {
    plan: tags ? withExecution(plan, { tags }) : plan,
    request: request && { ...request, tags: tags ?? request.tags },
    origin: { cloneOf: header.runId },
  };
}

function planAgain(
  catalog: Catalog,
  { runId, plan, request }: RunHeader,
  { recompile, inputs }: RetryOptions,
): { plan: RunPlan; request?: ScenarioRequest } {
  // The key stands for the first run, so with it nothing new would start.
  const unkeyed = (keyed: RunPlan): RunPlan => withExecution(keyed, { idempotencyKey: undefined });
  const failedToCompile = request !== undefined && plan.scenario === undefined;
  if (!recompile && !failedToCompile) {
    if (!inputs) return { plan: unkeyed(plan), request };
    const message = 'body.inputs: needs "recompile": true, as the pinned plan has the old inputs.';
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  if (!request) {
    const message = `body.recompile: run ${runId} came from a descriptor, and has no scenario.`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  const corrected = inputs ? { ...request, inputs: merge(request.inputs ?? {}, inputs) } : request;
  return { plan: unkeyed(catalog.compile(corrected).plan), request: corrected };
}

function withExecution(plan: RunPlan, changes: RunPlan['descriptor']['execution']): RunPlan {
  const execution = { ...plan.descriptor.execution, ...changes };
  return { ...plan, descriptor: { ...plan.descriptor, execution } };
}
