// What a person reads before casting a ballot, in a notification and on its page.
import type { RunEvent } from '../run/event';
import { asText, type JsonObject } from '../run/json';
import type { Seat } from '../run/plan';
import type { StoredRun } from '../run/record';
import type { Stance } from '../run/stance';
import { readRunEventsOfType } from '../store/events/read';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';

export interface Statement extends Stance {
  proposalId: string;
  participantId: string;
  messageType: string;
}

export interface BallotCase {
  title: string;
  seat: Seat;
  inputs: JsonObject;
  /** In order. Each one's `action` is its option. */
  proposals: Statement[];
  /** The answers to the proposals, in order. */
  statements: Statement[];
  /** Null while the run is suspended. */
  expiresAt: string | null;
}

/** The case as it is now. */
export function readBallotCase(store: Store, run: StoredRun, seat: Seat): Promise<BallotCase> {
  const { status, session, lastSeq } = run.progress;
  const expiresAt =
    status === 'suspended' ? null : new Date(session!.expiresAtUnixMs).toISOString();
  return readCaseAt(store, run, seat, { seq: lastSeq, expiresAt });
}

/** The case as it was when the person was asked, so it is the same at every call. */
export async function readAskedCase(store: Store, run: StoredRun, seat: Seat): Promise<BallotCase> {
  const { runId } = run.header;
  const requests = await readRunEventsOfType(store, runId, 'approval.requested');
  const request = requests.find(({ subject }) => subject.id === seat.participantId);
  if (!request)
    throw new ConveneError(
      'NOT_FOUND',
      `Run ${runId} has not asked "${seat.participantId}" for a ballot.`,
    );
  return readCaseAt(store, run, seat, {
    seq: request.seq,
    expiresAt: String(request.data.expiresAt),
  });
}

async function readCaseAt(
  store: Store,
  { header: { runId, plan } }: StoredRun,
  seat: Seat,
  { seq, expiresAt }: { seq: number; expiresAt: string | null },
): Promise<BallotCase> {
  async function readStatements(type: string): Promise<Statement[]> {
    const events = await readRunEventsOfType(store, runId, type);
    return events.filter((event) => event.seq <= seq).map(toStatement);
  }
  const { title, inputs } = plan.scenario!;
  // A pack's title is the same in every run.
  const runLabel = asText(plan.descriptor.session.metadata?.runLabel);
  return {
    title: runLabel ? `${title} (${runLabel})` : title,
    seat,
    inputs,
    proposals: await readStatements('proposal.created'),
    statements: await readStatements('proposal.updated'),
    expiresAt,
  };
}

function toStatement({ subject, data }: RunEvent): Statement {
  const { action, confidence, reasons } = data as unknown as Stance;
  return {
    proposalId: subject.id,
    participantId: String(data.sender),
    messageType: String(data.messageType),
    action,
    confidence,
    reasons,
  };
}

/** Such as `Claims officer (officer)`. */
export function describeSeat({ participantId, displayName, role }: Seat): string {
  const name = displayName ?? participantId;
  return name === role ? name : `${name} (${role})`;
}

/** Such as `p1: Pay the claim, from risk-agent`. */
export function describeProposal({ proposalId, action, participantId }: Statement): string {
  return `${proposalId}: ${action}, from ${participantId}`;
}

/** Such as `fraud-agent: Evaluation APPROVE (0.90)`. It names the proposal if there are several. */
export function describeStatement(
  { participantId, messageType, action, confidence, proposalId }: Statement,
  { proposals }: BallotCase,
): string {
  const words = [
    messageType,
    action !== messageType && action,
    messageType === 'Evaluation' && confidence !== undefined && `(${confidence.toFixed(2)})`,
    proposals.length > 1 && `on ${proposalId}`,
  ];
  return `${participantId}: ${words.filter(Boolean).join(' ')}`;
}
