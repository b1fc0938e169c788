import type { RunStatus } from '../../run/status';

/** The finished runs that were created in one time bucket. */
interface Bucket {
  /** The bucket's length in milliseconds. */
  grain: number;
  /** The bucket's start time. */
  bucket: number;
  runs: number;
}

export interface TotalsTables {
  /** Sums over the finished runs that have not been deleted. */
  agent_totals: {
    /** The `agentRef`, or the participant id in a run without a scenario. */
    agent: string;
    runs: number;
    messages: number;
    signals: number;
    latency_sum: number;
    latency_count: number;
    confidence_sum: number;
    confidence_count: number;
  };
  run_counts: Bucket & { kind: string; status: RunStatus };
  run_totals: Bucket & {
    /** `scenario_ref`, `source_ref` and `environment` are '' for a run without that value. */
    scenario_ref: string;
    source_ref: string;
    environment: string;
    /** JSON: a `PackedTally`. */
    tally: string;
  };
  /**
   * A histogram of the durations of all runs that have ever ended, one row per bin, with the model
   * usage of the bin's runs.
   */
  run_durations: {
    status: RunStatus;
    mode_name: string;
    up_to_ms: number;
    runs: number;
    total_ms: number;
    model_calls: number;
    unpriced_calls: number;
    total_tokens: number;
    cost_usd: number;
  };
}
