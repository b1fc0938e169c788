import type { Kysely } from 'kysely';
import type { StoredRun } from '../../run/record';
import type { Store } from '../store';
import type { AgentTotalsTable, Tables } from '../tables';

export interface AgentMetrics {
  /** The `agentRef`, or the participant id in a run without a scenario. */
  agent: string;
  runs: number;
  messages: number;
  signals: number;
  /** From the session's start to the agent's first message. */
  averageLatencyMs: number;
  averageConfidence: number;
}

const SUMS = [
  'runs',
  'messages',
  'signals',
  'latency_sum',
  'latency_count',
  'confidence_sum',
  'confidence_count',
] as const;

/** Counts a run that has ended, or with a `sign` of -1 takes a deleted one out again. */
export async function addToAgentTotals(
  tx: Kysely<Tables>,
  { header, progress }: StoredRun,
  sign: 1 | -1,
): Promise<void> {
  const seats = header.plan.scenario?.seats ?? [];
  const rows = new Map<string, AgentTotalsTable>();
  for (const { id, messages, signals, latencyMs, confidence } of progress.participants) {
    const agent = seats.find((seat) => seat.participantId === id)?.agentRef ?? id;
    const row = {
      agent,
      runs: sign,
      messages: sign * messages,
      signals: sign * signals,
      latency_sum: sign * (latencyMs ?? 0),
      latency_count: latencyMs === undefined ? 0 : sign,
      confidence_sum: sign * (confidence ?? 0),
      confidence_count: confidence === undefined ? 0 : sign,
    };
    // One agent may fill several seats of one run.
    const otherSeats = rows.get(agent);
    for (const sum of SUMS) if (sum !== 'runs') row[sum] += otherSeats?.[sum] ?? 0;
    rows.set(agent, row);
  }
  if (rows.size === 0) return;
  await tx
    .insertInto('agent_totals')
    .values([...rows.values()])
    .onConflict((conflict) =>
      conflict
        .column('agent')
        .doUpdateSet((eb) =>
          Object.fromEntries(
            SUMS.map((sum) => [sum, eb(`agent_totals.${sum}`, '+', eb.ref(`excluded.${sum}`))]),
          ),
        ),
    )
    .execute();
}

/** Figures for each agent that took part in a finished run. */
export async function agentMetrics({ db }: Store): Promise<AgentMetrics[]> {
  const totals = db.selectFrom('agent_totals').selectAll().where('runs', '>', 0).orderBy('agent');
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
