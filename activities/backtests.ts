import { createHash } from 'node:crypto';
import { v4 as uuidV4 } from 'uuid';
import {
  endAttempt,
  loadSlot,
  pendingSlots,
  saveOutcome,
  type BacktestAttempt,
} from '../lib/backtest/attempts';
import { unpinVariant } from '../lib/backtest/pin';
import type { BacktestOutcome, BacktestSlot } from '../lib/records/backtest';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import type { Services } from '../lib/services';

/** Formatted as version 4, because the runtime refuses a version 5 UUID as a session id. */
const derivedId = (name: string): string =>
  uuidV4({ random: createHash('sha256').update(name).digest() });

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
    runId: derivedId(`${batchId}/${attempt.attempt}/${row}/${template}`),
  }));
}

/** Compiles a row against the scenario as it was when the backtest began. */
export async function compileBacktestRun(
  { store, catalog }: Services,
  slot: BacktestSlot,
): Promise<{ request: ScenarioRequest; plan: RunPlan }> {
  const { variant, inputs } = await loadSlot(store, slot);
  const { ref: scenarioRef, templateId } = variant;
  const request = { scenarioRef, templateId, inputs, runLabel: `Row ${slot.row}` };
  return { request, plan: catalog.compiler()(unpinVariant(variant), request).plan };
}

export function recordBacktestOutcome(
  { store }: Services,
  slot: BacktestAttempt & BacktestSlot,
  outcome: BacktestOutcome,
): Promise<void> {
  return saveOutcome(store, slot, outcome);
}

export function endBacktest(
  { store }: Services,
  attempt: BacktestAttempt,
  status: 'completed' | 'cancelled',
): Promise<void> {
  return endAttempt(store, attempt, status);
}
