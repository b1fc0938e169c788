import type { ReuseSource } from './header';
import type { StoredRun } from './record';

/** Each source costs a read of the store for every call that it has no reply for. */
const MAX_REUSE_SOURCES = 20;

/** What a retry or a fork of this run may reuse: the run itself, then the runs that it could reuse. */
export function reuseSources({ header, progress }: StoredRun, isSamePlan: boolean): ReuseSource[] {
  // The run has this code if the failed seat's last call was refused, so its replies are not at fault.
  const wasOverBudget = progress.error?.code === 'BUDGET_EXCEEDED';
  const exceptSeats = wasOverBudget ? [] : (progress.failedSeats ?? []);
  const inherited = (header.reuse ?? []).map((source) => ({
    ...source,
    isSamePlan: isSamePlan && source.isSamePlan,
  }));
  const sources = [{ runId: header.runId, exceptSeats, isSamePlan }, ...inherited];
  return sources.slice(0, MAX_REUSE_SOURCES);
}
