import type { Artifact } from '../run/artifact';
import type { Observation } from '../run/observation';
import type { Sighting } from './observed-message';

/** Carries observations to their run, in order and in batches. */
export interface Reporter {
  add(item: Observation | Sighting): void;
  /** How many are still to be delivered. */
  backlog(): number;
  /** Delivers all of them now. Rejects if any delivery has failed. */
  flush(): Promise<void>;
}

export interface Recipient {
  deliver(batch: Observation[]): Promise<void>;
  keep(artifacts: Artifact[]): Promise<void>;
  /** A delivery failed while nobody was flushing. Nothing more will be delivered. */
  onFailure?(error: unknown): void;
}

/** Well within Temporal's 2 MiB for a payload, even at three bytes a character. */
const MAX_BATCH_CHARS = 400 * 1024;

/**
 * Each batch costs a workflow task, so messages that follow closely share one. A flush, which a
 * Commitment causes, does not wait for it.
 */
const GATHER_MS = 15;

export function createReporter(recipient: Recipient): Reporter {
  const queue: Sighting[] = [];
  let delivering = Promise.resolve();
  let gathering: NodeJS.Timeout | undefined;

  async function deliverQueue(): Promise<void> {
    while (queue.length > 0) {
      let chars = 0;
      const firstTooMany = queue.findIndex(
        ({ observation }) => (chars += JSON.stringify(observation).length) > MAX_BATCH_CHARS,
      );
      const batch = queue.splice(0, firstTooMany < 0 ? queue.length : Math.max(firstTooMany, 1));
      await recipient.keep(batch.flatMap(({ overflow }) => overflow ?? []));
      await recipient.deliver(batch.map(({ observation }) => observation));
    }
  }

  function flush(): Promise<void> {
    clearTimeout(gathering);
    gathering = undefined;
    return (delivering = delivering.then(deliverQueue));
  }

  return {
    add(item) {
      queue.push('observation' in item ? item : { observation: item });
      gathering ??= setTimeout(() => {
        flush().catch((error: unknown) => recipient.onFailure?.(error));
      }, GATHER_MS);
    },
    backlog: () => queue.length,
    flush,
  };
}
