import type { RunStatus } from '../../run/status';

/** The finished runs that were created in one stretch of time. */
interface Bucket {
  /** Its length. */
  grain: number;
  /** Its start. */
  bucket: number;
  runs: number;
}

export interface TotalsTables {
  /** Sums over the finished runs that are kept. */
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
    /** These three are empty for a run that has none. */
    scenario_ref: string;
    source_ref: string;
    environment: string;
    /** A `PackedTally`. */
    tally: string;
  };
  /** Each row is one bar of the histogram of all runs that have ever ended. */
  run_durations: {
    status: RunStatus;
    mode_name: string;
    up_to_ms: number;
    runs: number;
    total_ms: number;
  };
}
