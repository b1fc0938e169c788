import { z } from 'zod';
import type { Services } from '../lib/services';
import { pingStore } from '../lib/store/store';
import { messageOf } from '../lib/util/errors';

/** A dependency that hangs must not make the health check hang. */
const CHECK_TIMEOUT_MS = 2000;
/** An idle worker polls once a minute, but Temporal lists a dead worker for five minutes. */
const MAX_POLL_AGE_MS = 75_000;
const TASK_QUEUE_TYPE_WORKFLOW = 1;

export const manifestSchema = z.object({
  agentId: z.string(),
  title: z.string(),
  description: z.string(),
  supportedModes: z.array(z.string()),
  metadata: z.record(z.string(), z.string()),
});

export const runtimeHealthSchema = z.object({
  ok: z.boolean(),
  runtimeKind: z.string(),
  detail: z.string(),
  manifest: manifestSchema.optional(),
});

export async function readManifest({ runtime }: Services): Promise<z.infer<typeof manifestSchema>> {
  const options = { ...runtime.asObserver, timeoutMs: CHECK_TIMEOUT_MS };
  const { manifest } = await runtime.client.call('getManifest', {}, options);
  return manifestSchema.parse(manifest);
}

export async function checkRuntime(
  services: Services,
): Promise<z.infer<typeof runtimeHealthSchema>> {
  const name = `The runtime at ${services.runtime.address}`;
  const { value: manifest, problem } = await runCheck(name, readManifest(services));
  return { ok: !problem, runtimeKind: 'rust', detail: problem ?? `${name} answers.`, manifest };
}

export function checkStore({ store }: Services): Promise<CheckResult<unknown>> {
  return runCheck(store.backend.label, pingStore(store));
}

/** The result's `value` is the number of workers that poll the task queue. */
export function checkTemporal({ temporal, config }: Services): Promise<CheckResult<number>> {
  const workerCount = temporal.call(async ({ workflowService }) => {
    const { pollers } = await workflowService.describeTaskQueue({
      namespace: config.TEMPORAL_NAMESPACE,
      taskQueue: { name: temporal.taskQueue },
      taskQueueType: TASK_QUEUE_TYPE_WORKFLOW,
    });
    const since = (Date.now() - MAX_POLL_AGE_MS) / 1000;
    return pollers.filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) > since).length;
  });
  return runCheck(`Temporal at ${config.TEMPORAL_ADDRESS}`, workerCount);
}

interface CheckResult<Value> {
  value?: Value;
  problem?: string;
}

/** Never rejects: an error or a timeout is returned as `problem`. */
export function runCheck<Value>(name: string, work: Promise<Value>): Promise<CheckResult<Value>> {
  return new Promise((resolve) => {
    const timedOut = { problem: `${name} did not answer within ${CHECK_TIMEOUT_MS} ms.` };
    const timer = setTimeout(resolve, CHECK_TIMEOUT_MS, timedOut);
    work
      .then(
        (value) => resolve({ value }),
        (error: unknown) => resolve({ problem: messageOf(error) }),
      )
      .finally(() => clearTimeout(timer));
  });
}
