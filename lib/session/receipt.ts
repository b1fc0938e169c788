import { isTransient } from '../macp/runtime-errors';
import type { Receipt } from '../records/receipt';
import type { RunHeader } from '../run/header';
import type { StoredRun } from '../run/record';
import { findReceipt, saveReceipt } from '../store/runs/receipts';
import type { Store } from '../store/store';
import { callWithArchiveFallback } from './archived';
import type { RuntimeAccess } from './runtime-access';

interface ReceiptDeps {
  runtime: RuntimeAccess;
  store: Store;
}

/**
 * Returns the receipt's JSON text, or undefined if the runtime has none, as in an extension mode.
 */
export async function fetchReceipt(
  runtime: RuntimeAccess,
  sessionId: string,
): Promise<string | undefined> {
  try {
    const response = await callWithArchiveFallback(runtime, sessionId, (client) =>
      client.call('getDecisionReceipt', { sessionId }, runtime.asObserver),
    );
    return response.receiptJson;
  } catch (error) {
    if (isTransient(error)) throw error;
    return undefined;
  }
}

/** Copies a completed run's receipt from the runtime to the store. */
export async function storeReceipt(
  { runtime, store }: ReceiptDeps,
  { runId, sessionId }: Pick<RunHeader, 'runId' | 'sessionId'>,
): Promise<void> {
  const body = await fetchReceipt(runtime, sessionId);
  if (body) await saveReceipt(store, runId, body);
}

/** Reads the receipt from the store, or from the runtime if the workflow has not stored it yet. */
export async function loadReceipt(
  deps: ReceiptDeps,
  { header, progress }: StoredRun,
): Promise<Receipt | undefined> {
  if (progress.status !== 'completed') return undefined;
  const stored = () => findReceipt(deps.store, header.runId);
  const body = (await stored()) ?? (await storeReceipt(deps, header).then(stored));
  return body ? (JSON.parse(body) as Receipt) : undefined;
}
