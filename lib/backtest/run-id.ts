import { createHash } from 'node:crypto';
import { v4 as uuidV4 } from 'uuid';
import type { BacktestSlot } from '../records/backtest';

/**
 * Derives from the attempt, row and template, so that no run starts twice. Formatted as version 4,
 * because the runtime refuses a version 5 UUID as a session id.
 */
export function runIdOf({ batchId, row, template }: BacktestSlot, attempt: number): string {
  const name = `${batchId}/${attempt}/${row}/${template}`;
  return uuidV4({ random: createHash('sha256').update(name).digest() });
}
