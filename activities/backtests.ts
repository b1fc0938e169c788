import { createHash } from 'node:crypto';
import { v4 as uuidV4 } from 'uuid';
import {
  endAttempt,
  loadSlot,
  pendingSlots,
  saveOutcome,
  type BacktestAttempt,
} from '../lib/backtest/attempts';
import { measureRun } from '../lib/backtest/measure';
import { unpinVariant } from '../lib/backtest/pin';
import type { BacktestOutcome, BacktestSlot } from '../lib/records/backtest';
import type { ReuseSource } from '../lib/run/header';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import { reuseSources } from '../lib/run/reuse';
import type { Services } from '../lib/services';
import { loadRuns } from '../lib/store/runs/find';

/** Formatted as version 4, because the runtime refuses a version 5 UUID as a session id. */
function runIdOf({ batchId, row, template }: BacktestSlot, attempt: number): string {
  const name = `${batchId}/${attempt}/${row}/${template}`;
  return uuidV4({ random: createHash('sha256').update(name).digest() });
}

/**
 * The next runs to start. Each id derives from its attempt, row and template, so no run starts
 * twice.
 */
export async function nextBacktestRuns(
  { store }: Services,
  attempt: BacktestAttempt,
  limit: number,
): Promise<(Omit<BacktestSlot, 'batchId'> & { runId: string })[]> {
  return (await pendingSlots(store, attempt, limit)).map(({ batchId, row, template }) => ({
    row,
    template,
    runId: runIdOf({ batchId, row, template }, attempt.attempt),
  }));
}

/** Compiles a row against the scenario as it was when the backtest began. */
export async function compileBacktestRun(
  { store, catalog }: Services,
  { attempt = 1, ...slot }: BacktestSlot & { attempt?: number },
): Promise<{ request: ScenarioRequest; plan: RunPlan; reuse?: ReuseSource[] }> {
  const { variant, inputs } = await loadSlot(store, slot);
  const { ref: scenarioRef, templateId } = variant;
  const request = { scenarioRef, templateId, inputs, runLabel: `Row ${slot.row}` };
  const { plan } = catalog.compiler()(unpinVariant(variant), request);
  // An attempt that was cancelled may not have reached this row.
  const earlierIds = Array.from({ length: attempt - 1 }, (_, index) => runIdOf(slot, index + 1));
  const previous = (await loadRuns(store.db, earlierIds)).at(-1);
  return { request, plan, reuse: previous && reuseSources(previous, true) };
}

export async function recordBacktestOutcome(
  { store }: Services,
  slot: BacktestAttempt & BacktestSlot,
  outcome: BacktestOutcome,
): Promise<void> {
  const run = outcome.runId ? await measureRun(store, outcome.runId) : undefined;
  await saveOutcome(store, slot, outcome, run);
}

export function endBacktest(
  { store }: Services,
  attempt: BacktestAttempt,
  status: 'completed' | 'cancelled',
): Promise<void> {
  return endAttempt(store, attempt, status);
}
