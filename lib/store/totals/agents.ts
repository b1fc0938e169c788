import type { StoredRun } from '../../run/record';
import type { Store } from '../store';
import type { Tables } from '../tables';
import type { WriteTransaction } from '../transactions';
import { incrementRows, toKeyText, type Sign } from './sums';

interface AgentMetrics {
  /** The `agentRef`, or the participant id in a run without a scenario. */
  agent: string;
  runs: number;
  messages: number;
  signals: number;
  /** From the session's start to the agent's first message. */
  averageLatencyMs: number;
  averageConfidence: number;
}

export function addToAgentTotals(
  tx: WriteTransaction,
  endedRuns: StoredRun[],
  sign: Sign,
): Promise<void> {
  const rows = endedRuns.flatMap((run) => toAgentRows(run, sign));
  return incrementRows(tx, 'agent_totals', ['agent'], rows);
}

function toAgentRows({ header, progress }: StoredRun, sign: Sign): Tables['agent_totals'][] {
  const seats = header.plan.scenario?.seats ?? [];
  const counted = new Set<string>();
  return progress.participants.map(({ id, messages, signals, latencyMs, confidence }) => {
    const agent = toKeyText(seats.find((seat) => seat.participantId === id)?.agentRef ?? id);
    // One agent may fill several seats of one run.
    const runs = counted.has(agent) ? 0 : sign;
    counted.add(agent);
    return {
      agent,
      runs,
      messages: sign * messages,
      signals: sign * signals,
      latency_sum: sign * (latencyMs ?? 0),
      latency_count: latencyMs === undefined ? 0 : sign,
      confidence_sum: sign * (confidence ?? 0),
      confidence_count: confidence === undefined ? 0 : sign,
    };
  });
}

/** Metrics for each agent that took part in a finished run. */
export async function readAgentMetrics({ db }: Store): Promise<AgentMetrics[]> {
  const totals = db.selectFrom('agent_totals').selectAll().orderBy('agent');
  const mean = (sum: number, count: number): number => (count > 0 ? sum / count : 0);
  return (await totals.execute()).map(({ agent, runs, messages, signals, ...sums }) => ({
    agent,
    runs,
    messages,
    signals,
    averageLatencyMs: Math.round(mean(sums.latency_sum, sums.latency_count)),
    averageConfidence: Number(mean(sums.confidence_sum, sums.confidence_count).toFixed(3)),
  }));
}
