// Adds a run's actions and notifications in the transaction that stores the event that triggers
// them. A row only points into the pinned plan, so no template can keep an event from being stored.
import { v5 as uuidV5 } from 'uuid';
import type { RunEvent } from '../../run/event';
import { isLive, isTrial } from '../../run/header';
import { REVIEW_REMINDED, REVIEW_REQUESTED } from '../../run/panel/review';
import { waitingPeople } from '../../run/people';
import { recipientsOf, type Recipient } from '../../run/plan';
import type { StoredRun } from '../../run/record';
import type { ActionRow } from '../actions';
import { isOfInactiveConnection } from '../arp-messages';
import type { WriteTransaction } from '../transactions';

/** `rebuilt`: the store may have had the events before, and so may have sent their actions. */
export type EventSource = 'new' | 'rebuilt';

type Start = Pick<ActionRow, 'status' | 'reason'>;
type Target = Pick<ActionRow, 'kind' | 'event' | 'position'>;

const REBUILT =
  'The run was rebuilt from its history, which does not say whether this was sent. ' +
  'Check with the receiver before you resend it.';

const DISCONNECTED = {
  status: 'skipped',
  reason: 'The ARP connection of the peer that asked for this run is no longer active.',
  is_failing: 0,
  dispatch_at: null,
  next_attempt_at: null,
} as const;

export const isTrigger = ({ type }: RunEvent): boolean =>
  ['run.completed', 'approval.requested', REVIEW_REQUESTED, REVIEW_REMINDED].includes(type);

export async function saveOutbox(
  tx: WriteTransaction,
  run: StoredRun,
  events: RunEvent[],
  source: EventSource,
): Promise<void> {
  const rows = events.flatMap((event) =>
    targetsOf(run, event).map((target) => newRow(event, target, startOf(run, source))),
  );
  if (rows.length > 0) {
    // The run's cancellation may come too late to stop its decision.
    const isDisconnected = await isOfInactiveConnection({ db: tx }, run.header.runId);
    await tx
      .insertInto('actions')
      .values(isDisconnected ? rows.map((row) => ({ ...row, ...DISCONNECTED })) : rows)
      .onConflict((conflict) => conflict.column('id').doNothing())
      .execute();
  }
  await skipEndedNotifications(tx, run);
}

function targetsOf({ header, progress }: StoredRun, { type: event, subject }: RunEvent): Target[] {
  const { actions = [] } = header.plan.scenario?.panel ?? {};
  if (event === 'run.completed') {
    return actions.flatMap(({ outcome }, position) =>
      outcome === progress.decision?.action ? { kind: 'action', event, position } : [],
    );
  }
  if (event !== 'approval.requested' && event !== REVIEW_REQUESTED && event !== REVIEW_REMINDED)
    return [];
  const asked = event === 'approval.requested' ? subject.id : undefined;
  return recipientsOf(header.plan).flatMap(({ seat }, position) =>
    seat?.participantId === asked ? { kind: 'notification', event, position } : [],
  );
}

/** Whether the review or the ballot that this recipient is told of was asked for, and has ended. */
export function hasRequestEnded({ progress }: StoredRun, { seat }: Recipient): boolean {
  if (!seat) return progress.review?.endedAt !== undefined;
  const person = progress.participants.find(({ id }) => id === seat.participantId);
  return person?.askedAt !== undefined && !waitingPeople(progress).includes(person);
}

function startOf({ header }: StoredRun, source: EventSource): Start {
  if (!isLive(header)) {
    const what = isTrial(header) ? 'a trial' : `in ${header.plan.descriptor.mode} mode`;
    return { status: 'skipped', reason: `The run is ${what}. Only a live run sends.` };
  }
  if (source === 'new') return { status: 'pending', reason: null };
  return { status: 'failed', reason: REBUILT };
}

function newRow({ runId, ts }: RunEvent, target: Target, start: Start): ActionRow {
  const dueAt = start.status === 'pending' ? Date.now() : null;
  return {
    id: uuidV5(`${runId} ${target.event} ${target.position}`, uuidV5.URL),
    run_id: runId,
    ...target,
    ...start,
    is_failing: Number(start.status === 'failed'),
    attempt_count: 0,
    resends: 0,
    signalled_resends: 0,
    dispatch_at: dueAt,
    next_attempt_at: dueAt,
    created_at: Date.parse(ts),
    delivered_at: null,
    content: null,
    results: null,
  };
}

async function skipEndedNotifications(tx: WriteTransaction, run: StoredRun): Promise<void> {
  const { runId, plan } = run.header;
  const ended = recipientsOf(plan).flatMap((each, position) =>
    hasRequestEnded(run, each) ? position : [],
  );
  if (ended.length === 0) return;
  await tx
    .updateTable('actions')
    .set({
      status: 'skipped',
      reason: `The ${run.progress.review ? 'review' : 'wait for the ballot'} ended before this was delivered.`,
      is_failing: 0,
      dispatch_at: null,
      next_attempt_at: null,
    })
    .where('run_id', '=', runId)
    .where('kind', '=', 'notification')
    .where('position', 'in', ended)
    .where((eb) => eb('status', '=', 'pending').or('reason', '=', REBUILT))
    .execute();
}
