import { toRunRecord, type StoredRun } from '../../run/record';
import type { RunsTable } from '../tables';

export const tagNeedle = (tag: string): string => `\n${JSON.stringify(tag)}\n`;

/** The searchable columns, all derived from the record so that a filter finds what is shown. */
export function runRow(run: StoredRun): RunsTable {
  const record = toRunRecord(run);
  const { metadata, tags } = record;
  const { scenarioRef, environment, runLabel, outcomePositive } = metadata;
  const { policyVersion } = metadata.executionRequest.session;
  const searchable = [record.id, scenarioRef, environment, runLabel, policyVersion, ...tags];
  return {
    id: record.id,
    status: record.status,
    scenario_ref: scenarioRef ?? null,
    source_ref: record.sourceRef,
    environment: environment ?? null,
    schedule_id: metadata.scheduleId ?? null,
    batch_id: metadata.batchId ?? null,
    tags: tags.map(tagNeedle).join(''),
    search_text: searchable.join('\n').toLowerCase(),
    created_at: Date.parse(record.createdAt),
    updated_at: Date.parse(record.updatedAt),
    archived_at: record.archivedAt ? Date.parse(record.archivedAt) : null,
    duration_ms: metadata.durationMs ?? null,
    error_code: record.errorCode,
    final_action: metadata.finalAction ?? null,
    outcome: outcomePositive === undefined ? 0 : outcomePositive ? 1 : -1,
    signal_count: metadata.signalCount,
    total_tokens: metadata.totalTokens,
    cost_usd: metadata.estimatedCostUsd,
  };
}
