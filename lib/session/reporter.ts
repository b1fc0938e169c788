import type { Artifact } from '../run/artifact';
import type { Observation } from '../run/observation';
import type { PendingObservation } from './observed-message';

/** Delivers observations to their run, in order and in batches. */
export interface Reporter {
  add(item: Observation | PendingObservation): void;
  /** The number of observations not yet delivered. */
  backlog(): number;
  /** Delivers all queued observations now. Rejects if any delivery has failed. */
  flush(): Promise<void>;
}

export interface ReporterSink {
  deliver(batch: Observation[]): Promise<void>;
  storeArtifacts(artifacts: Artifact[]): Promise<void>;
  /** A background delivery failed. Nothing more will be delivered. */
  onFailure?(error: unknown): void;
}

/** Well within Temporal's 2 MiB for a payload, even at three bytes a character. */
const MAX_BATCH_CHARS = 400 * 1024;

/**
 * Each batch costs a workflow task, so messages within this window share a batch. A flush, such as
 * after a Commitment, skips the wait.
 */
const BATCH_WINDOW_MS = 15;

export function createReporter(sink: ReporterSink): Reporter {
  const queue: PendingObservation[] = [];
  let delivering = Promise.resolve();
  let batchTimer: NodeJS.Timeout | undefined;

  async function deliverQueue(): Promise<void> {
    while (queue.length > 0) {
      let chars = 0;
      const firstOverLimit = queue.findIndex(
        ({ observation }) => (chars += JSON.stringify(observation).length) > MAX_BATCH_CHARS,
      );
      const batch = queue.splice(
        0,
        firstOverLimit < 0 ? queue.length : Math.max(firstOverLimit, 1),
      );
      await sink.storeArtifacts(batch.flatMap(({ overflow }) => overflow ?? []));
      await sink.deliver(batch.map(({ observation }) => observation));
    }
  }

  function flush(): Promise<void> {
    clearTimeout(batchTimer);
    batchTimer = undefined;
    return (delivering = delivering.then(deliverQueue));
  }

  return {
    add(item) {
      queue.push('observation' in item ? item : { observation: item });
      batchTimer ??= setTimeout(() => {
        flush().catch((error: unknown) => sink.onFailure?.(error));
      }, BATCH_WINDOW_MS);
    },
    backlog: () => queue.length,
    flush,
  };
}
