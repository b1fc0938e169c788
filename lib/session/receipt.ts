import { isTransient } from '../macp/runtime-errors';
import type { Receipt } from '../records/receipt';
import type { RunHeader } from '../run/header';
import type { StoredRun } from '../run/record';
import { findReceipt, saveReceipt } from '../store/runs/receipts';
import type { Store } from '../store/store';
import { askWherever } from './archived';
import type { RuntimeAccess } from './runtime-access';

interface Keepers {
  runtime: RuntimeAccess;
  store: Store;
}

/** Its JSON text. Undefined if the runtime has none, as in an extension mode. */
export async function fetchReceipt(
  runtime: RuntimeAccess,
  sessionId: string,
): Promise<string | undefined> {
  try {
    const answer = await askWherever(runtime, sessionId, (client) =>
      client.call('getDecisionReceipt', { sessionId }, runtime.asObserver),
    );
    return answer.receiptJson;
  } catch (error) {
    if (isTransient(error)) throw error;
    return undefined;
  }
}

/** Copies a completed run's receipt from the runtime to the store. */
export async function keepReceipt(
  { runtime, store }: Keepers,
  { runId, sessionId }: Pick<RunHeader, 'runId' | 'sessionId'>,
): Promise<void> {
  const body = await fetchReceipt(runtime, sessionId);
  if (body) await saveReceipt(store, runId, body);
}

/** From the store, or from the runtime if the workflow has not kept it yet. */
export async function receiptOf(
  keepers: Keepers,
  { header, progress }: StoredRun,
): Promise<Receipt | undefined> {
  if (progress.status !== 'completed') return undefined;
  const stored = () => findReceipt(keepers.store, header.runId);
  const body = (await stored()) ?? (await keepReceipt(keepers, header).then(stored));
  return body ? (JSON.parse(body) as Receipt) : undefined;
}
