import { isTransient } from '../macp/runtime-errors';
import type { Receipt } from '../records/receipt';
import type { RunHeader } from '../run/header';
import type { StoredRun } from '../run/record';
import { findRun } from '../store/runs/find';
import { findReceipt, saveReceipt } from '../store/runs/receipts';
import { findSeal, type StoredSeal } from '../store/runs/seals';
import type { Store } from '../store/store';
import { callWithArchiveFallback } from './archived';
import type { RuntimeAccess } from './runtime-access';
import { saveReceiptKey, type SealDeps } from './seal/keys';
import { isSealable, sealRun } from './seal/sign';

type RunIds = Pick<RunHeader, 'runId' | 'sessionId'>;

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

/**
 * Copies a decided run's receipt from the runtime to the store, and seals the run if the store has
 * its last event.
 */
export async function storeReceipt(deps: SealDeps, ids: RunIds): Promise<void> {
  const receipt = await copyReceipt(deps, ids);
  const run = await findRun(deps.store, ids.runId);
  if (run && (await isSealable(deps.store, run, receipt))) await sealRun(deps, run, receipt);
}

/** Returns the stored receipt, which is another process's copy if that one was first. */
async function copyReceipt(
  deps: SealDeps,
  { runId, sessionId }: RunIds,
): Promise<Receipt | undefined> {
  const body = await fetchReceipt(deps.runtime, sessionId);
  if (body) {
    await saveReceiptKey(deps, JSON.parse(body) as Receipt);
    await saveReceipt(deps.store, runId, body);
  }
  return readReceipt(deps.store, runId);
}

async function readReceipt(store: Store, runId: string): Promise<Receipt | undefined> {
  const body = await findReceipt(store, runId);
  return body ? (JSON.parse(body) as Receipt) : undefined;
}

/** Reads the receipt from the store, or from the runtime if the workflow has not stored it yet. */
export async function loadReceipt(
  deps: SealDeps,
  { header, progress }: StoredRun,
): Promise<Receipt | undefined> {
  if (progress.status !== 'completed') return undefined;
  return (await readReceipt(deps.store, header.runId)) ?? copyReceipt(deps, header);
}

/**
 * Reads the seal, and makes it first if the workflow has not yet. While the runtime is down, a run
 * is sealed without its receipt.
 */
export async function loadSeal(deps: SealDeps, run: StoredRun): Promise<StoredSeal | undefined> {
  const { runId } = run.header;
  const stored = await findSeal(deps.store, runId);
  if (stored) return stored;
  const receipt = await loadReceipt(deps, run).catch((error: unknown) => {
    if (!isTransient(error)) throw error;
    return undefined;
  });
  if (!(await isSealable(deps.store, run, receipt))) return undefined;
  await sealRun(deps, run, receipt);
  return findSeal(deps.store, runId);
}
