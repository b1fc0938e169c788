/**
 * Starts an `Idempotency-Key` that a client made only for its own retries. Any other key of the run
 * takes precedence. The mark is in the key, so that it also holds when a caller repeats the key.
 */
export const GENERATED_KEY_PREFIX = 'convene-generated-';
