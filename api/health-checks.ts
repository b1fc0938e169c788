import { z } from 'zod';
import type { Services } from '../lib/services';
import { pingStore } from '../lib/store/store';
import { messageOf } from '../lib/util/errors';

/** A frozen dependency must not freeze the page that says so. */
const CHECK_TIMEOUT_MS = 2000;
/** An idle worker renews its poll every minute. Temporal remembers a dead one for five. */
const POLL_SILENCE_MS = 75_000;
const WORKFLOW_QUEUE = 1;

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
  const { value: manifest, problem } = await attempt(name, readManifest(services));
  return { ok: !problem, runtimeKind: 'rust', detail: problem ?? `${name} answers.`, manifest };
}

export function checkStore({ store }: Services): Promise<Checked<unknown>> {
  return attempt(store.backend.label, pingStore(store));
}

/** Its value is the number of workers that poll for runs. */
export function checkTemporal({ temporal, config }: Services): Promise<Checked<number>> {
  const counting = temporal.call(async ({ workflowService }) => {
    const { pollers } = await workflowService.describeTaskQueue({
      namespace: config.TEMPORAL_NAMESPACE,
      taskQueue: { name: temporal.taskQueue },
      taskQueueType: WORKFLOW_QUEUE,
    });
    const since = (Date.now() - POLL_SILENCE_MS) / 1000;
    return pollers.filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) > since).length;
  });
  return attempt(`Temporal at ${config.TEMPORAL_ADDRESS}`, counting);
}

interface Checked<Value> {
  value?: Value;
  problem?: string;
}

export function attempt<Value>(name: string, work: Promise<Value>): Promise<Checked<Value>> {
  return new Promise((resolve) => {
    const late = { problem: `${name} did not answer within ${CHECK_TIMEOUT_MS} ms.` };
    const timer = setTimeout(resolve, CHECK_TIMEOUT_MS, late);
    work
      .then(
        (value) => resolve({ value }),
        (error: unknown) => resolve({ problem: messageOf(error) }),
      )
      .finally(() => clearTimeout(timer));
  });
}
