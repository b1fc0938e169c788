import { CancellationScope, condition, workflowInfo } from '@temporalio/workflow';
import type { Journal } from '../../lib/run/journal';
import { withStoreRetry } from '../common/store-retry';

const EVENTS_PER_WRITE = 200;

/** Writes a journal's events to the store as they are added, until the workflow ends. */
export class Recorder {
  /** The store refuses this execution's events: the workflow was reset, or the run was deleted. */
  isSuperseded = false;
  private storedSeq: number;
  private readonly firstSeq: number;

  constructor(
    private readonly journal: Journal,
    isFirstStored: boolean,
  ) {
    this.firstSeq = journal.events[0]?.seq ?? journal.progress.lastSeq + 1;
    this.storedSeq = isFirstStored ? this.firstSeq : this.firstSeq - 1;
    void CancellationScope.nonCancellable(() => this.recordLoop());
  }

  get isUpToDate(): boolean {
    return this.isSuperseded || this.storedSeq >= this.journal.progress.lastSeq;
  }

  private async recordLoop(): Promise<void> {
    const { header, events } = this.journal;
    while (!this.isSuperseded) {
      await condition(() => !this.isUpToDate);
      const from = this.storedSeq + 1 - this.firstSeq;
      const chunk = events.slice(from, from + EVENTS_PER_WRITE);
      const summary = `Record events ${this.storedSeq + 1} to ${this.storedSeq + chunk.length}`;
      const { lastSeq, refused } = await withStoreRetry(summary, (store) =>
        store.recordEvents(
          { runId: header.runId, header: this.storedSeq === 0 ? header : undefined, events: chunk },
          workflowInfo().continuedFromExecutionRunId,
        ),
      );
      // If the store has lost events, they are sent again, provided this execution has them.
      this.isSuperseded = refused === true || lastSeq < this.firstSeq - 1;
      this.storedSeq = Math.min(lastSeq, this.storedSeq + chunk.length);
    }
  }
}
