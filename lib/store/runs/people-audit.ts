// The audit entries of reviews and ballots. Each is written in the transaction that stores its event,
// so no crash can leave a person's answer without one.
import { v5 as uuidV5 } from 'uuid';
import type { RunEvent } from '../../run/event';
import { asObject, asText } from '../../run/json';
import { REVIEW_ANSWERED, type ReviewAnswer } from '../../run/panel/review';
import type { StoredRun } from '../../run/record';
import { isBallot } from '../../run/stance';
import { writeAuditEntry, type NewAuditEntry } from '../audit';
import type { Store } from '../store';
import type { WriteTransaction } from '../transactions';

export interface BallotEntry {
  runId: string;
  actor: string;
  requestId?: string;
  details: { participantId: string; vote: string; reason: string; proposalId: string };
}

const VOTES: Record<string, string> = { allow: 'approve', deny: 'reject' };

const idOf = (name: string): string => uuidV5(name, uuidV5.URL);

/** A ballot's event does not say who cast it, so call this before sending the ballot. */
export async function addPendingBallot({ db }: Store, ballot: BallotEntry): Promise<void> {
  const entry = JSON.stringify(ballot);
  await db
    .insertInto('pending_ballots')
    .values({ run_id: ballot.runId, id: idOf(entry), entry })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

export async function removePendingBallot({ db }: Store, ballot: BallotEntry): Promise<void> {
  await db
    .deleteFrom('pending_ballots')
    .where('run_id', '=', ballot.runId)
    .where('id', '=', idOf(JSON.stringify(ballot)))
    .execute();
}

/** Replaces an entry that was taken from an equal ballot, sent by another key at the same time. */
export async function confirmBallot({ db }: Store, ballot: BallotEntry): Promise<void> {
  const entry = ballotAuditEntry(ballot);
  await writeAuditEntry({ db }, entry);
  await db
    .updateTable('audit')
    .set({ actor: entry.actor, request_id: entry.requestId })
    .where('id', '=', entry.id)
    .execute();
}

export async function auditPeople(
  tx: WriteTransaction,
  { header }: StoredRun,
  events: RunEvent[],
): Promise<void> {
  const isPerson = (id: unknown): boolean =>
    header.plan.scenario?.seats.some((s) => s.participantId === id && s.kind === 'human') ?? false;
  for (const event of events) {
    const { type, data } = event;
    if (type === REVIEW_ANSWERED) await writeAuditEntry({ db: tx }, reviewAuditEntry(event));
    if (type === 'proposal.updated' && isBallot(String(data.messageType)) && isPerson(data.sender))
      await auditPendingBallot(tx, event);
  }
}

async function auditPendingBallot(tx: WriteTransaction, { runId, data }: RunEvent): Promise<void> {
  const rows = await tx
    .selectFrom('pending_ballots')
    .select('entry')
    .where('run_id', '=', runId)
    .execute();
  const cast = rows
    .map(({ entry }) => JSON.parse(entry) as BallotEntry)
    .find(
      ({ details }) =>
        details.participantId === data.sender &&
        details.proposalId === data.proposalId &&
        details.vote === (VOTES[String(data.vote)] ?? 'abstain') &&
        details.reason === (asText(asObject(data.decodedPayload)?.reason) ?? ''),
    );
  if (cast) await writeAuditEntry({ db: tx }, ballotAuditEntry(cast));
}

function ballotAuditEntry({ runId, ...ballot }: BallotEntry): NewAuditEntry & { id: string } {
  const id = idOf(`${runId} ballot ${ballot.details.participantId}`);
  return { ...ballot, id, actorType: 'user', action: 'run.ballot', resourceId: runId };
}

function reviewAuditEntry({ runId, ts, data }: RunEvent): NewAuditEntry {
  const { answerId, by, requestId, ...details } = data as unknown as ReviewAnswer;
  return {
    id: answerId,
    createdAt: Date.parse(ts),
    actor: by,
    actorType: 'user',
    action: 'run.review',
    resourceId: runId,
    requestId,
    details,
  };
}
