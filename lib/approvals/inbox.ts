import type { Caller } from '../config/api-keys';
import { asText } from '../run/json';
import { REVIEWER } from '../run/panel/review';
import { waitingPeople } from '../run/people';
import type { StoredRun } from '../run/record';
import { readState } from '../store/events/read';
import { loadRuns } from '../store/runs/find';
import { listWaitingSeats, REVIEW_SEAT, type SeatQuery } from '../store/runs/waiting-seats';
import type { Store } from '../store/store';
import type { Approval, ApprovalPage } from './approval';
import { listProposals, mayFill } from './ballot';
import { mayReview, reviewOf } from './review';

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
    if (!run) continue;
    const approval =
      seat === REVIEW_SEAT
        ? toReviewApproval(caller, run)
        : await loadBallotApproval(store, caller, run, seat);
    if (approval) data.push(approval);
  }
  return { data, total, limit: query.limit, offset: query.offset };
}

function caseOf({ header: { runId, plan } }: StoredRun) {
  const { title, scenarioRef, templateId, inputs } = plan.scenario!;
  const { modeName, metadata } = plan.descriptor.session;
  const runLabel = asText(metadata?.runLabel);
  return {
    runId,
    mode: plan.descriptor.mode,
    title,
    scenarioRef,
    templateId,
    runLabel,
    modeName,
    inputs,
  };
}

/** Returns undefined if the review ended after it was listed. */
function toReviewApproval(caller: Caller, run: StoredRun): Approval | undefined {
  if (run.progress.review?.endedAt) return undefined;
  const review = reviewOf(run);
  const { by, requestedAt, expiresAt, panel } = review;
  return {
    ...caseOf(run),
    kind: 'review',
    participantId: REVIEWER,
    role: REVIEWER,
    allowedKeys: by,
    suspended: false,
    canVote: review.status === 'open' && mayReview(caller, review),
    requestedAt,
    expiresAt,
    statements: panel.seats.map(({ seat, status, outcome, confidence, reason }) => ({
      participantId: seat,
      messageType: 'Answer',
      action: outcome ?? status,
      confidence,
      reasons: [reason],
      ts: requestedAt,
    })),
    proposals: [],
    review,
  };
}

/** Returns undefined if the ballot was cast after the seat was listed. */
async function loadBallotApproval(
  store: Store,
  caller: Caller,
  run: StoredRun,
  seatIndex: number,
): Promise<Approval | undefined> {
  const { header, progress } = run;
  const { seats } = header.plan.scenario!;
  const seat = seats[seatIndex]!;
  const { participantId, role, displayName, allowedKeys } = seat;
  const requestedAt = waitingPeople(progress).find(({ id }) => id === participantId)?.askedAt;
  if (!requestedAt) return undefined;

  const suspended = progress.status === 'suspended';
  const statements = (await readState(store, header.runId)).decision.current?.proposals ?? [];
  return {
    ...caseOf(run),
    kind: 'ballot',
    participantId,
    role,
    displayName,
    allowedKeys,
    suspended,
    canVote: mayFill(caller, seat) && !suspended,
    requestedAt,
    expiresAt: suspended ? null : new Date(progress.session!.expiresAtUnixMs).toISOString(),
    statements: statements.map((statement) => ({
      ...statement,
      role: seats.find((other) => other.participantId === statement.participantId)?.role,
    })),
    proposals: await listProposals(store, header.runId),
  };
}
