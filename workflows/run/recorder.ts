import { CancellationScope, condition, workflowInfo } from '@temporalio/workflow';
import type { Journal } from '../../lib/run/journal';
import { onStore } from '../common/store-retry';

const EVENTS_PER_WRITE = 200;

/** Copies a journal's events to the store as they come, for as long as the workflow lives. */
export class Recorder {
  /** The store refuses this execution's events: the workflow was reset, or the run is gone. */
  isDisplaced = false;
  private storedSeq: number;
  private readonly firstSeq: number;

  constructor(
    private readonly journal: Journal,
    isFirstStored: boolean,
  ) {
    this.firstSeq = journal.events[0]?.seq ?? journal.progress.lastSeq + 1;
    this.storedSeq = isFirstStored ? this.firstSeq : this.firstSeq - 1;
    void CancellationScope.nonCancellable(() => this.keepRecording());
  }

  get isUpToDate(): boolean {
    return this.isDisplaced || this.storedSeq >= this.journal.progress.lastSeq;
  }

  private async keepRecording(): Promise<void> {
    const { header, events } = this.journal;
    while (!this.isDisplaced) {
      await condition(() => !this.isUpToDate);
      const from = this.storedSeq + 1 - this.firstSeq;
      const batch = events.slice(from, from + EVENTS_PER_WRITE);
      const summary = `Record events ${this.storedSeq + 1} to ${this.storedSeq + batch.length}`;
      const { lastSeq, refused } = await onStore(summary, (store) =>
        store.recordEvents(
          { runId: header.runId, header: this.storedSeq === 0 ? header : undefined, events: batch },
          workflowInfo().continuedFromExecutionRunId,
        ),
      );
      // A store that has lost events is sent them again, if this execution has them.
      this.isDisplaced = refused === true || lastSeq < this.firstSeq - 1;
      this.storedSeq = Math.min(lastSeq, this.storedSeq + batch.length);
    }
  }
}
