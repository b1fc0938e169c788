// All of a run's columns are derived from its record, so that filters match what the API shows.
import { createHash } from 'node:crypto';
import type { RunRecord } from '../../run/record';
import type { RunFacetsTable, RunProgressColumns, RunsTable } from '../tables';

export const encodeTag = (tag: string): string => `\n${JSON.stringify(tag)}\n`;

const searchText = (parts: (string | undefined)[]): string => parts.join('\n').toLowerCase();

export function facetRow({ metadata, tags, sourceRef, archivedAt }: RunRecord): RunFacetsTable {
  const { scenarioRef, environment, executionRequest } = metadata;
  const { policyVersion } = executionRequest.session;
  const columns = {
    scenario_ref: scenarioRef?.toLowerCase() ?? null,
    source_ref: sourceRef,
    environment: environment ?? null,
    schedule_id: metadata.scheduleId ?? null,
    batch_id: metadata.batchId ?? null,
    tags: tags.map(encodeTag).join(''),
    search_text: searchText([scenarioRef, environment, policyVersion, ...tags]),
    archived: archivedAt ? 1 : 0,
  };
  const hash = createHash('sha256').update(JSON.stringify(columns));
  return { kind: hash.digest('base64url').slice(0, 16), ...columns };
}

/** The columns that an event can change. */
export function progressColumns(record: RunRecord): RunProgressColumns {
  const { metadata } = record;
  const { outcomePositive } = metadata;
  return {
    status: record.status,
    updated_at: Date.parse(record.updatedAt),
    duration_ms: metadata.durationMs ?? null,
    error_code: record.errorCode,
    final_action: metadata.finalAction ?? null,
    outcome: outcomePositive === undefined ? 0 : outcomePositive ? 1 : -1,
    signal_count: metadata.signalCount,
    total_tokens: metadata.totalTokens,
    cost_usd: metadata.estimatedCostUsd ?? 0,
    unpriced_calls: metadata.unpricedCalls,
  };
}

export function runRow(record: RunRecord): RunsTable {
  const { archived, search_text, ...shared } = facetRow(record);
  return {
    id: record.id,
    ...shared,
    search_text: searchText([record.id, record.metadata.runLabel, search_text]),
    created_at: Date.parse(record.createdAt),
    archived_at: record.archivedAt ? Date.parse(record.archivedAt) : null,
    ...progressColumns(record),
  };
}
