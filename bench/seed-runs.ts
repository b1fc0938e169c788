import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../lib/run/descriptor';
import { runHeader } from '../lib/run/header';
import { Journal } from '../lib/run/journal';
import type { Observation } from '../lib/run/observation';
import type { RunPlan } from '../lib/run/plan';
import { isTerminal } from '../lib/run/status';
import { runRow } from '../lib/store/runs/row';
import { addToRunTotals } from '../lib/store/totals/runs';
import type { Store } from '../lib/store/store';
import type { Tables } from '../lib/store/tables';

const RUNS_PER_WRITE = 500;
/** Writing every run's events would take most of an hour. */
export const EVENTS_FOR_ONE_IN = 20;

/** Stores runs of `plans`, evenly over a period. Returns the id of one that has its events. */
export async function seedRuns(
  store: Store,
  plans: RunPlan[],
  { count, from, to }: { count: number; from: number; to: number },
): Promise<string> {
  // A prime number of them, so that each meets each place in the other cycles.
  const samples = Array.from({ length: 199 }, (_, i) => play(plans[i % plans.length]!, i));
  const seeded = (i: number) => {
    const { header, progress, events } = samples[i % samples.length]!;
    const runId = randomUUID();
    const createdAt = from + Math.floor(((to - from) * i) / count);
    // Mostly near 200 ms, with a long tail.
    const lastEventAt = new Date(createdAt + 150 / Math.random() ** 0.6).toISOString();
    return {
      header: { ...header, runId, sessionId: runId, createdAt: new Date(createdAt).toISOString() },
      progress: { ...progress, lastEventAt, endedAt: progress.endedAt && lastEventAt },
      events: i % EVENTS_FOR_ONE_IN === 0 ? events : [],
    };
  };

  let withEvents = '';
  for (let done = 0; done < count; done += RUNS_PER_WRITE) {
    const length = Math.min(RUNS_PER_WRITE, count - done);
    const runs = Array.from({ length }, (_, i) => seeded(done + i));
    const rows = runs.map(runRow);
    withEvents ||= rows[0]!.id;
    await store.db.transaction().execute(async (tx) => {
      const insert = (table: keyof Tables, values: object[]) =>
        tx.insertInto(table).values(values).execute();
      await insert('runs', rows);
      await insert(
        'run_details',
        runs.map(({ header, progress }) => ({
          run_id: header.runId,
          header: JSON.stringify(header),
          progress: JSON.stringify(progress),
        })),
      );
      await insert(
        'events',
        runs.flatMap(({ header: { runId }, events }) =>
          events.map((event) => ({
            run_id: runId,
            seq: event.seq,
            ts: Date.parse(event.ts),
            type: event.type,
            body: JSON.stringify({ ...event, runId }),
          })),
        ),
      );
      await addToRunTotals(
        tx,
        rows.filter(({ status }) => isTerminal(status)),
        1,
      );
    });
  }
  return withEvents;
}

/** Of 199 runs, one is still open, eight have expired, and the rest have decided. */
function play(plan: RunPlan, index: number): Journal {
  const { session } = plan.descriptor;
  const metadata = { ...session.metadata, environment: index % 3 ? 'production' : 'staging' };
  const execution = { tags: ['bench', `team-${index % 10}`] };
  const descriptor = { ...plan.descriptor, session: { ...session, metadata }, execution };
  const at = new Date().toISOString();
  const journal = new Journal(
    runHeader({ runId: randomUUID(), createdAt: at, plan: { ...plan, descriptor } }),
  );

  const participants = session.participants.map(({ id }) => id);
  const initiator = plan.scenario!.initiator;
  let sequence = 0;
  const said = (sender: string, messageType: string, payload: JsonObject): Observation => ({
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
    startedAtUnixMs: Date.now(),
    expiresAtUnixMs: Date.now() + session.ttlMs,
  };
  const action = ['approve', 'approve', 'decline', 'step_up'][index % 4];
  const observations: Observation[] = [
    { kind: 'admitted', at },
    { kind: 'session', at, session: { ...opened, state: 'SESSION_STATE_OPEN' } },
    said(initiator, 'SessionStart', {}),
    said(initiator, 'Proposal', { option: 'approve' }),
    ...participants.map((id) =>
      said(id, 'Evaluation', { recommendation: 'APPROVE', confidence: 0.8 }),
    ),
    ...participants.map((id) => said(id, 'Vote', { vote: 'APPROVE' })),
  ];
  if (index % 25 === 1) observations.push({ kind: 'ended', at, state: 'SESSION_STATE_EXPIRED' });
  else if (index !== 2) {
    observations.push(
      said(initiator, 'Commitment', { action, outcomePositive: action === 'approve' }),
    );
  }
  for (const observation of observations) journal.observe(observation);
  return journal;
}
