import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { runHeader } from '../lib/run/header';
import { Journal } from '../lib/run/journal';
import type { JsonObject } from '../lib/run/json';
import type { Observation } from '../lib/run/observation';
import type { RunPlan } from '../lib/run/plan';
import type { StoredRun } from '../lib/run/record';
import { insertEvents, updateEventBlocks } from '../lib/store/events/write';
import { addToTotals, insertRuns } from '../lib/store/runs/save';
import { inChunks } from '../lib/store/sql';
import type { Store } from '../lib/store/store';
import { withWriteLock, type WriteTransaction } from '../lib/store/transactions';

/** Prime, so that the sample index is independent of the other `index % n` choices below. */
const SAMPLES = 199;

/** A copied run, with the simulated run that it was copied from. */
type CopiedRun = StoredRun & { sample: Journal };

/**
 * Stores `count` runs of `plans` with all their events, spread evenly from `from` to `to`. The
 * first `SAMPLES` runs are simulated and the rest are copies. Returns the last run's id.
 */
export async function seedRuns(
  store: Store,
  plans: RunPlan[],
  { count, from, to }: { count: number; from: number; to: number },
): Promise<string> {
  const timeOf = (index: number): number => from + Math.floor(((to - from) * index) / count);
  const samples = Array.from({ length: Math.min(SAMPLES, count) }, (_, index) =>
    simulateRun(plans[index % plans.length]!, index, new Date(timeOf(index)).toISOString()),
  );
  await withWriteLock(store, async (tx) => {
    await insertRuns(tx, samples);
    await addToTotals(tx, samples, 1);
    for (const { header, events } of samples) await insertEvents(tx, header.runId, events);
  });

  let last: StoredRun = samples.at(-1)!;
  for (const indexes of inChunks([...Array(count).keys()].slice(SAMPLES))) {
    const copies = indexes.map((index) => copyOf(samples[index % SAMPLES]!, index, timeOf(index)));
    await withWriteLock(store, async (tx) => {
      await insertRuns(tx, copies);
      await addToTotals(tx, copies, 1);
      await copyEvents(tx, copies);
    });
    last = copies.at(-1)!;
  }
  return last.header.runId;
}

/** One copy in four has a label that no other run has. */
function copyOf(sample: Journal, index: number, time: number): CopiedRun {
  const { header, progress } = sample;
  const { descriptor } = header.plan;
  const runLabel = index % 4 === 0 ? `Order ${time}` : undefined;
  const session = { ...descriptor.session, metadata: { ...descriptor.session.metadata, runLabel } };
  const plan = { ...header.plan, descriptor: { ...descriptor, session } };
  // Mostly near 200 ms, with a long tail.
  const lastEventAt = new Date(time + 150 / (1 - Math.random()) ** 0.6).toISOString();
  return {
    header: runHeader({ runId: randomUUID(), createdAt: new Date(time).toISOString(), plan }),
    progress: { ...progress, lastEventAt, endedAt: progress.endedAt && lastEventAt },
    sample,
  };
}

/** Copies events in SQL, because inserting millions of events from here would take many minutes. */
async function copyEvents(tx: WriteTransaction, copies: CopiedRun[]): Promise<void> {
  const rows = copies.map(({ header: { runId, createdAt }, sample: { header } }) => {
    const ts = sql.lit(Date.parse(createdAt));
    return sql`(${sql.join([runId, ts, createdAt, header.runId, header.createdAt])})`;
  });
  await sql`
    with copies (id, copy_ts, copy_time, sample_id, sample_time) as (values ${sql.join(rows)})
    insert into events (run_id, seq, ts, type, body)
    select id, seq, copy_ts, type, replace(replace(body, sample_id, id), sample_time, copy_time)
    from copies join events on run_id = sample_id`.execute(tx);
  const runIds = copies.map(({ header }) => header.runId);
  await updateEventBlocks(tx, runIds, 1);
}

/** Builds one run's journal. Of 199 runs, one stays open, eight expire and the rest are decided. */
function simulateRun(plan: RunPlan, index: number, at: string): Journal {
  const { session } = plan.descriptor;
  const metadata = { ...session.metadata, environment: index % 3 ? 'production' : 'staging' };
  const execution = { tags: ['bench', `team-${index % 10}`] };
  const descriptor = { ...plan.descriptor, session: { ...session, metadata }, execution };
  const journal = new Journal(
    runHeader({ runId: randomUUID(), createdAt: at, plan: { ...plan, descriptor } }),
  );

  const participants = session.participants.map(({ id }) => id);
  const initiator = plan.scenario!.initiator;
  let sequence = 0;
  const messageFrom = (sender: string, messageType: string, payload: JsonObject): Observation => ({
    kind: 'message',
    at,
    message: {
      sequence: ++sequence,
      messageId: randomUUID(),
      modeName: session.modeName,
      sender,
      messageType,
      payload: { proposalId: 'p1', ...payload },
    },
  });
  const opened = {
    ...session,
    policyVersion: 'policy.default',
    participants,
    initiator,
    extensionKeys: [],
    startedAtUnixMs: Date.parse(at),
    expiresAtUnixMs: Date.parse(at) + session.ttlMs,
  };
  const action = ['approve', 'approve', 'decline', 'step_up'][index % 4];
  const observations: Observation[] = [
    { kind: 'admitted', at },
    { kind: 'session', at, session: { ...opened, state: 'SESSION_STATE_OPEN' } },
    messageFrom(initiator, 'SessionStart', {}),
    messageFrom(initiator, 'Proposal', { option: 'approve' }),
    ...participants.map((id) =>
      messageFrom(id, 'Evaluation', { recommendation: 'APPROVE', confidence: 0.8 }),
    ),
    ...participants.map((id) => messageFrom(id, 'Vote', { vote: 'APPROVE' })),
  ];
  if (index % 25 === 1) observations.push({ kind: 'ended', at, state: 'SESSION_STATE_EXPIRED' });
  else if (index !== 2) {
    observations.push(
      messageFrom(initiator, 'Commitment', { action, outcomePositive: action === 'approve' }),
    );
  }
  for (const observation of observations) journal.observe(observation);
  return journal;
}
