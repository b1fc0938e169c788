import type { Caller } from '../config/api-keys';
import { asText } from '../run/json';
import { waitingPeople } from '../run/people';
import type { StoredRun } from '../run/record';
import { readState } from '../store/events/read';
import { loadRuns } from '../store/runs/find';
import { listWaitingSeats, type SeatQuery } from '../store/runs/waiting-seats';
import type { Store } from '../store/store';
import type { Approval, ApprovalPage } from './approval';
import { mayFill } from './ballot';

/** Reads only the runs on the page, however many are active. */
export async function listApprovals(
  store: Store,
  caller: Caller,
  query: SeatQuery,
): Promise<ApprovalPage> {
  const { rows, total } = await listWaitingSeats(store, query);
  const runIds = rows.map(({ runId }) => runId);
  const runs = new Map((await loadRuns(store.db, runIds)).map((run) => [run.header.runId, run]));
  const data: Approval[] = [];
  for (const { runId, seat } of rows) {
    const run = runs.get(runId);
    const approval = run && (await loadApproval(store, caller, run, seat));
    if (approval) data.push(approval);
  }
  return { data, total, limit: query.limit, offset: query.offset };
}

/** Returns undefined if the ballot was cast after the seat was listed. */
async function loadApproval(
  store: Store,
  caller: Caller,
  { header: { runId, plan }, progress }: StoredRun,
  seatIndex: number,
): Promise<Approval | undefined> {
  const { seats, title, scenarioRef, templateId, inputs } = plan.scenario!;
  const seat = seats[seatIndex]!;
  const { participantId, role, displayName, allowedKeys } = seat;
  const requestedAt = waitingPeople(progress).find(({ id }) => id === participantId)?.askedAt;
  if (!requestedAt) return undefined;

  const { modeName, metadata } = plan.descriptor.session;
  const suspended = progress.status === 'suspended';
  const statements = (await readState(store, runId)).decision.current?.proposals ?? [];
  return {
    runId,
    participantId,
    role,
    displayName,
    allowedKeys,
    suspended,
    canVote: mayFill(caller, seat) && !suspended,
    title,
    scenarioRef,
    templateId,
    runLabel: asText(metadata?.runLabel),
    modeName,
    requestedAt,
    expiresAt: suspended ? null : new Date(progress.session!.expiresAtUnixMs).toISOString(),
    inputs,
    statements: statements.map((statement) => ({
      ...statement,
      role: seats.find((other) => other.participantId === statement.participantId)?.role,
    })),
  };
}
