import canonicalize from 'canonicalize';
import { z } from 'zod';
import { isTrial, type RunHeader } from '../../../lib/run/header';
import { inputsSchema, type RunPlan, type ScenarioRequest } from '../../../lib/run/plan';
import type { StoredRun } from '../../../lib/run/record';
import { reuseSources } from '../../../lib/run/reuse';
import { isRetryable } from '../../../lib/run/status';
import type { Catalog } from '../../../lib/scenario/catalog';
import { merge } from '../../../lib/scenario/values';
import type { NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';

export const retryOptionsSchema = z.strictObject({
  recompile: z.boolean().optional().describe('Use the current pack instead of the pinned plan.'),
  inputs: inputsSchema
    .optional()
    .describe("Merged over the original run's inputs. Needs `recompile`."),
  fresh: z.boolean().optional().describe('Reuse no model reply or step of the earlier runs.'),
});

type RetryOptions = z.infer<typeof retryOptionsSchema>;

/** Prepares a new run, in a new session, to retry a failed or cancelled run. */
export function prepareRetry(catalog: Catalog, original: StoredRun, options: RetryOptions): NewRun {
  const { header } = original;
  const { status } = original.progress;
  if (!isRetryable(status)) {
    throw new ConveneError(
      'INVALID_STATE_TRANSITION',
      `Run ${header.runId} is ${status}. Only a failed or cancelled run can be retried; clone any other.`,
    );
  }
  const { plan, request } = planForRerun(catalog, header, options);
  const isSamePlan = canonicalize(withoutKey(header.plan)) === canonicalize(plan);
  const reuse = options.fresh ? undefined : reuseSources(original, isSamePlan);
  const { runId, firstRunId = runId } = header;
  return { plan, request, reuse, firstRunId, origin: { retryOf: runId }, ...inheritTrial(header) };
}

/** Prepares a new run of the same plan. `tags`, if given, replace the original's tags. */
export function prepareClone(catalog: Catalog, { header }: StoredRun, tags?: string[]): NewRun {
  const { plan, request } = planForRerun(catalog, header, {});
  return {
    plan: tags ? withExecution(plan, { tags }) : plan,
    request: request && { ...request, tags: tags ?? request.tags },
    origin: { cloneOf: header.runId },
    ...inheritTrial(header),
  };
}

/** A trial's case is an old or invented one, so no rerun of it may reach production. */
function inheritTrial(original: RunHeader): Pick<RunHeader, 'trial'> {
  return isTrial(original) ? { trial: true } : {};
}

function planForRerun(
  catalog: Catalog,
  { runId, plan, request }: RunHeader,
  { recompile, inputs }: RetryOptions,
): { plan: RunPlan; request?: ScenarioRequest } {
  const failedToCompile = request !== undefined && plan.scenario === undefined;
  if (!recompile && !failedToCompile) {
    if (!inputs) return { plan: withoutKey(plan), request };
    const message = 'body.inputs: needs "recompile": true, as the pinned plan has the old inputs.';
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  if (!request) {
    const message = `body.recompile: run ${runId} came from a descriptor, and has no scenario.`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  const corrected = inputs ? { ...request, inputs: merge(request.inputs ?? {}, inputs) } : request;
  return { plan: withoutKey(catalog.compile(corrected).plan), request: corrected };
}

/** With the original's idempotency key, no new run would start. */
export function withoutKey(plan: RunPlan): RunPlan {
  return withExecution(plan, { idempotencyKey: undefined });
}

function withExecution(plan: RunPlan, changes: RunPlan['descriptor']['execution']): RunPlan {
  const execution = { ...plan.descriptor.execution, ...changes };
  return { ...plan, descriptor: { ...plan.descriptor, execution } };
}
