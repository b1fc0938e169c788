import type { Generated } from 'kysely';
import type { DeliveryStatus } from '../records/webhook';
import type { RunStatus } from '../run/status';
import type { ActionTables } from './actions';
import type { ArpAuditTables } from './arp-audit';
import type { ArpConnectionTables } from './arp-connections';
import type { ArpMessageTables } from './arp-messages';
import type { BacktestTables } from './backtest-tables';
import type { FileTables } from './files';
import type { SealTables } from './runs/seals';
import type { TotalsTables } from './totals/tables';

// Times are milliseconds since 1970 and JSON is text, so that both databases hold the same values.

/** The columns that all runs of a facet share (see runs/facets.ts). SQL names say "kind". */
interface FacetColumns {
  /** The facet key: a hash of the facet's other columns. */
  kind: string;
  /** In lower case. */
  scenario_ref: string | null;
  source_ref: string | null;
  environment: string | null;
  schedule_id: string | null;
  batch_id: string | null;
  /** Each tag as a JSON string, with a line break on both sides. */
  tags: string;
  /** In lower case. In `runs`, it also includes the run's id and label. */
  search_text: string;
}

export interface RunFacetsTable extends FacetColumns {
  /** 1 or 0. */
  archived: number;
}

export interface RunProgressColumns {
  status: RunStatus;
  updated_at: number;
  duration_ms: number | null;
  error_code: string | null;
  final_action: string | null;
  /** 1 for a positive Commitment, -1 for a negative one, else 0. */
  outcome: number;
  signal_count: number;
  total_tokens: number;
  /** Of the calls whose price is known. */
  cost_usd: number;
  unpriced_calls: number;
}

/** The columns that runs are filtered and summed by. Few and short, as some searches scan them. */
export interface RunsTable extends FacetColumns, RunProgressColumns {
  id: string;
  created_at: number;
  archived_at: number | null;
}

interface RunDetailsTable {
  run_id: string;
  /** JSON: a `RunHeader`. */
  header: string;
  /** JSON: a `RunProgress`. */
  progress: string;
  /** The Temporal execution that may append events. */
  execution_id: string | null;
  retried_by: string | null;
  /** The last worker that ran the idle observer for this run's session. */
  watcher_id: string | null;
}

interface EventsTable {
  /** Orders the events of all runs, by when they were stored. */
  position: Generated<number>;
  run_id: string;
  seq: number;
  ts: number;
  type: string;
  /** JSON: a `RunEvent`. */
  body: string;
}

/** The earliest and the latest time among a block of consecutive event positions. */
interface EventBlocksTable {
  block: number;
  first_ts: number;
  last_ts: number;
}

interface ArtifactsTable {
  id: string;
  run_id: string;
  kind: string;
  label: string;
  uri: string | null;
  inline: string | null;
  created_at: number;
}

/** Policies registered through the API. Stored because the runtime loses them on restart. */
interface PoliciesTable {
  id: string;
  /** JSON: a `StoredPolicy`. */
  definition: string;
}

interface IdempotencyKeysTable {
  key: string;
  /** A hash of the request that first used the key. */
  fingerprint: string;
  /** Not a foreign key, because the id is chosen before the run is stored. */
  run_id: string;
}

interface AuditTable {
  id: string;
  actor: string;
  actor_type: string;
  action: string;
  resource: string;
  resource_id: string | null;
  details: string;
  request_id: string | null;
  created_at: number;
}

interface WebhooksTable {
  id: string;
  url: string;
  /** JSON: a list of event names. */
  events: string;
  /** JSON: a list of scenario refs. */
  scenarios: string;
  /** JSON: a list of run modes. */
  modes: string;
  /** 1 or 0. */
  trials: number;
  sealed_secret: string;
  /** 1 or 0. */
  active: number;
  /** The position up to which events have been turned into deliveries. */
  event_cursor: number;
  created_at: number;
  updated_at: number;
}

export interface WebhookDeliveriesTable {
  id: string;
  webhook_id: string;
  /** Not a foreign key, so that a delivery does not depend on its run's row existing. */
  run_id: string;
  event: string;
  status: DeliveryStatus;
  attempt_count: number;
  next_attempt_at: number | null;
  created_at: number;
  delivered_at: number | null;
  /** JSON: a list of `DeliveryAttempt`. */
  attempts: string;
  body: string;
}

/** The seats that wait for a person's ballot. */
interface WaitingSeatsTable {
  run_id: string;
  /** An index into the plan's seats. */
  seat: number;
  asked_at: number;
  /** API key names, encoded like a run's tags. Null if any key is allowed. */
  allowed_keys: string | null;
}

interface ModelCallsTable {
  /** A hash of the run, the seat, the request and its occurrence. */
  id: string;
  run_id: string;
  status: 'answered' | 'failed';
  started_at: number;
  /** Null if the price is unknown. */
  cost_usd: number | null;
  /** 1 once the call's event has been sent to the run's workflow. */
  reported: number;
  /** Encoded by `RecordCodec`: a `ModelCallSummary`. */
  summary: string;
  /** Encoded by `RecordCodec`: the request and the reply. */
  content: string;
}

export interface Tables
  extends
    ActionTables,
    ArpAuditTables,
    ArpConnectionTables,
    ArpMessageTables,
    BacktestTables,
    FileTables,
    SealTables,
    TotalsTables {
  schedule_ids: { id: string };
  webhooks: WebhooksTable;
  webhook_deliveries: WebhookDeliveriesTable;
  audit: AuditTable;
  idempotency_keys: IdempotencyKeysTable;
  runs: RunsTable;
  run_details: RunDetailsTable;
  /** `beats` counts the worker's heartbeats. */
  workers: { id: string; beats: number };
  run_kinds: RunFacetsTable;
  /** `label` is in lower case. */
  run_labels: { run_id: string; label: string };
  events: EventsTable;
  event_blocks: EventBlocksTable;
  artifacts: ArtifactsTable;
  waiting_seats: WaitingSeatsTable;
  /** `entry` is JSON: the audit entry of a ballot that is being sent. */
  pending_ballots: { id: string; run_id: string; entry: string };
  receipts: { run_id: string; body: string };
  policies: PoliciesTable;
  model_calls: ModelCallsTable;
  /** `content` is a `Step`, encoded by `RecordCodec`. */
  steps: { id: string; run_id: string; content: string };
  /** `day` is a UTC date. */
  model_spend: { day: string; usd: number };
}
