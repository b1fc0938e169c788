import { v5 as uuidV5 } from 'uuid';
import { DEFAULT_EVENTS, type WebhookFilter } from '../records/webhook';
import type { RunEvent } from '../run/event';
import { isTrial, type RunHeader } from '../run/header';
import { asText } from '../run/json';
import type { StoredRun } from '../run/record';
import { statusAfter, type RunStatus } from '../run/status';
import { readStatusEvents } from '../store/events/read';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { NewDelivery } from '../store/webhook-deliveries';

type Subscription = WebhookFilter & { id: string };

/** The webhook event `run.started` means that the status became `running`, on this stored event. */
const SESSION_CHANGED = 'session.state.changed';

const subscribedEvents = ({ events }: Subscription): string[] =>
  events.length > 0 ? events : DEFAULT_EVENTS;

/** The types of stored events that can produce a delivery for this webhook. */
export function sourceEventTypes(webhook: Subscription): string[] {
  return subscribedEvents(webhook).map((name) => (name === 'run.started' ? SESSION_CHANGED : name));
}

/** The deliveries that a stored event produces for this webhook. Their ids are deterministic. */
export async function deliveriesFor(
  store: Store,
  webhook: Subscription,
  event: RunEvent,
): Promise<NewDelivery[]> {
  const { runId, seq, ts: timestamp, type } = event;
  const run = await findRun(store, runId);
  // The run was deleted after its event was read.
  if (!run) return [];
  const runFields = runFieldsOf(run.header);
  if (!matchesRun(webhook, runFields)) return [];

  const previousStatus = (await readStatusEvents(store, runId, seq)).reduce<RunStatus>(
    statusAfter,
    'queued',
  );
  const status = statusAfter(previousStatus, type);

  const webhookEvents = [{ name: type, data: payloadData(run, event) }];
  if (previousStatus === 'binding_session' && status === 'running') {
    webhookEvents.push({ name: 'run.started', data: undefined });
  }
  return webhookEvents
    .filter(({ name }) => subscribedEvents(webhook).includes(name))
    .map(({ name, data }) => ({
      id: uuidV5(`${runId}/${seq}/${name}`, webhook.id),
      webhookId: webhook.id,
      runId,
      event: name,
      body: JSON.stringify({ event: name, runId, status, timestamp, ...runFields, data }),
    }));
}

/** What every delivery's body says about its run. */
interface RunFields {
  mode: WebhookFilter['modes'][number];
  scenarioRef: string | null;
  title: string | null;
  batchId: string | null;
  trial: boolean;
}

function runFieldsOf(header: RunHeader): RunFields {
  const { descriptor, scenario } = header.plan;
  return {
    mode: descriptor.mode,
    // A run that failed to compile, or came from a descriptor, has its ref only in the metadata.
    scenarioRef: scenario?.scenarioRef ?? asText(descriptor.session.metadata?.scenarioRef) ?? null,
    title: scenario?.title ?? null,
    batchId: header.origin?.batchId ?? null,
    trial: isTrial(header),
  };
}

function matchesRun(
  { scenarios, modes, trials }: WebhookFilter,
  { scenarioRef, mode, trial }: RunFields,
): boolean {
  // Which version is the newest changes while a run lasts, so `@latest` takes every version.
  const matchesRef = (ref: string): boolean =>
    ref === scenarioRef || ref.replace(/@latest$/, '') === scenarioRef?.split('@')[0];
  return (
    (trials || !trial) &&
    (modes.length === 0 || modes.includes(mode)) &&
    (scenarios.length === 0 || scenarios.some(matchesRef))
  );
}

function payloadData({ progress }: StoredRun, { type, data }: RunEvent): object | undefined {
  if (type === 'run.completed') return progress.decision;
  if (type === 'run.failed') return { error: data.error, errorCode: data.errorCode };
  return type.startsWith('run.') ? undefined : data;
}
