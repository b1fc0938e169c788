import {
  claimSlot,
  endAttempt,
  loadSlot,
  pendingSlots,
  saveOutcome,
  type BacktestAttempt,
} from '../lib/backtest/attempts';
import { measureRun } from '../lib/backtest/measure';
import { unpinVariant } from '../lib/backtest/pin';
import { latestRun, runsOfRow, sourcesOf } from '../lib/backtest/reuse';
import { rowRequest } from '../lib/backtest/row-request';
import { runIdOf } from '../lib/backtest/run-id';
import { hashOf } from '../lib/gateway/record-keys';
import { canReuseSteps } from '../lib/gateway/reuse-steps';
import type { BacktestOutcome, BacktestSlot, NextRun } from '../lib/records/backtest';
import type { ReuseSource } from '../lib/run/header';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import type { Services } from '../lib/services';

function toNextRun(slot: BacktestSlot, { attempt }: BacktestAttempt): NextRun {
  return { row: slot.row, template: slot.template, runId: runIdOf(slot, attempt) };
}

export async function nextBacktestRuns(
  { store }: Services,
  attempt: BacktestAttempt,
  limit: number,
): Promise<NextRun[]> {
  return (await pendingSlots(store, attempt, limit)).map((slot) => toNextRun(slot, attempt));
}

export async function claimBacktestRun(
  { store }: Services,
  attempt: BacktestAttempt,
  lane: number,
): Promise<NextRun | undefined> {
  const slot = await claimSlot(store, attempt, lane);
  return slot && toNextRun(slot, attempt);
}

/** Compiles a row against the scenario as it was when the backtest began. */
export async function compileBacktestRun(
  { store, catalog }: Services,
  { attempt = 1, ...slot }: BacktestSlot & { attempt?: number },
): Promise<{ request: ScenarioRequest; plan: RunPlan; reuse?: ReuseSource[] }> {
  const { variant, inputs, reusedRow } = await loadSlot(store, slot);
  const { ref: scenarioRef, templateId } = variant;
  const request = rowRequest(scenarioRef, templateId, slot.row, inputs);
  const [compile, compilable] = [catalog.compiler(), unpinVariant(variant)];
  const { plan } = compile(compilable, request);

  const previous = await latestRun(store, slot, attempt - 1);
  const others = reusedRow ? await runsOfRow(store, reusedRow, templateId) : [];
  const reuse = sourcesOf(previous ? [previous, ...others] : others, (run) => {
    if (run === previous) return true;
    if (plan.scenario.panel) return canReuseSteps(run.header.plan, plan);
    // The label holds the row's number, which may differ between the two files.
    const { runLabel } = run.header.request ?? {};
    return hashOf(run.header.plan) === hashOf(compile(compilable, { ...request, runLabel }).plan);
  });
  return { request, plan, reuse: reuse.length > 0 ? reuse : undefined };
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
