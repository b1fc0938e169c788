import { createHash } from 'node:crypto';
import canonicalize from 'canonicalize';
import type { Model, ModelRequest } from '../models/types';
import type { ModelCall } from '../records/model-call';
import type { RunHeader } from '../run/header';
import { isConveneError } from '../util/errors';

/** Identifies a recorded call or step within a run. */
export interface RecordKey {
  seat: string;
  requestHash: string;
  /** How many times the seat has made this request before. */
  occurrence: number;
}

/** Fields that do not change the reply, and that frameworks fill with a new id in each process. */
const UNHASHED_FIELDS = new Set(['user', 'metadata', 'prompt_cache_key', 'safety_identifier']);

/** Record ids are stored, so neither this function nor its inputs may change. */
export function hashOf(value: unknown): string {
  return createHash('sha256').update(canonicalize(value)!).digest('hex');
}

export function requestHashOf({ api, body }: ModelRequest): string {
  const fields = Object.entries(body).filter(([name]) => !UNHASHED_FIELDS.has(name));
  return hashOf([api, Object.fromEntries(fields)]);
}

export function recordIdOf(runId: string, { seat, requestHash, occurrence }: RecordKey): string {
  return hashOf([runId, seat, requestHash, occurrence]).slice(0, 32);
}

/** Looks for the record under `key` in the earlier runs that this run may reuse, newest first. */
export async function findReusable<Record>(
  sources: NonNullable<RunHeader['reuse']>,
  key: RecordKey,
  find: (id: string) => Promise<Record | undefined>,
): Promise<{ runId: string; record: Record } | undefined> {
  for (const { runId, exceptSeats } of sources) {
    // Older runs are skipped too, since the seat may have failed on an answer reused from them.
    if (exceptSeats.includes(key.seat)) return undefined;
    const record = await find(recordIdOf(runId, key));
    if (record) return { runId, record };
  }
  return undefined;
}

/**
 * False if the request's model name now stands for another model, as `default` can. If the name
 * stands for none, as without a key, the recorded answer is the only one to be had.
 */
export function isSameModel(record: ModelCall, resolveModel: () => Model): boolean {
  try {
    const { provider, id } = resolveModel();
    return record.provider === provider && record.model === id;
  } catch (error) {
    if (!isConveneError(error)) throw error;
    return true;
  }
}
