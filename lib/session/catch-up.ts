import { create } from '@bufbuild/protobuf';
import { EnvelopeSchema } from '../macp/generated/macp/v1/envelope_pb';
import type { RuntimeClient } from '../macp/runtime-client';
import { isHistoryGone } from '../macp/runtime-errors';
import { receiptSchema } from '../records/receipt';
import { isSessionOver, note, type Note, type SessionSnapshot } from '../run/observation';
import { callArchive, callWithArchiveFallback } from './archived';
import { toObservation, type ObserverSettings } from './observed-message';
import type { PolicyRegistry } from './policy-registry';
import { fetchReceipt } from './receipt';
import type { Reporter } from './reporter';
import type { RuntimeAccess } from './runtime-access';
import { readSession } from './snapshot';

/** A run's read position in its session. */
export interface SessionCursor {
  runId: string;
  sessionId: string;
  /** How many of the session's messages the run has recorded. */
  afterSequence: number;
  /** The message id of the last MACP Signal or Progress that the run has recorded. */
  afterAmbientId?: string;
}

export interface ReportDeps {
  runtime: RuntimeAccess;
  policies: PolicyRegistry;
  reporter: Reporter;
  config?: ObserverSettings;
}

/** Above this many undelivered messages, reading waits for the workflow. */
export const MAX_BACKLOG = 500;

export function gapNote(sessionId: string, key: string, missing: string, detail: string): Note {
  const subject = { kind: 'session', id: sessionId };
  return note(`gap ${key}`, { type: 'session.stream.gap', subject, data: { missing, detail } });
}

export async function reportSession(
  { policies, reporter }: ReportDeps,
  session: SessionSnapshot,
): Promise<void> {
  const found = await policies.find(session.policyVersion);
  const policy = found && { description: found.description, rules: found.rules };
  reporter.add({ kind: 'session', at: new Date().toISOString(), session, policy });
}

/**
 * Reports the session's state. With a `cancelReason`, cancels the session first. For an ended
 * session, reports the remaining messages before the end, so a Commitment made in time always wins.
 */
export async function catchUp(
  deps: ReportDeps,
  cursor: SessionCursor,
  cancelReason?: string,
): Promise<void> {
  const { runtime, reporter } = deps;
  const { client, archive } = runtime;
  const { sessionId } = cursor;
  const withoutFallback = (client: RuntimeClient): RuntimeAccess => ({
    ...runtime,
    client,
    archive: undefined,
  });

  let session = await readSession(withoutFallback(client), sessionId);
  if (session && !isSessionOver(session.state) && cancelReason !== undefined) {
    // An outside runtime may compact the history on cancellation, so it is read first.
    if (!archive) {
      await reportSession(deps, session);
      await reportHistory(deps, cursor);
    }
    const request = { sessionId, reason: cancelReason };
    await client.call('cancelSession', request, runtime.as(session.initiator));
    session = await readSession(withoutFallback(client), sessionId);
  }
  if (!session && archive?.has(sessionId)) {
    // One scratch runtime serves both the snapshot and the history.
    await callArchive(archive, [sessionId], async (scratch) => {
      const archived = { ...deps, runtime: withoutFallback(scratch) };
      await reportOutcome(archived, cursor, await readSession(archived.runtime, sessionId));
    });
  } else {
    await reportOutcome(deps, cursor, session);
  }
  await reporter.flush();
}

async function reportOutcome(
  deps: ReportDeps,
  cursor: SessionCursor,
  session: SessionSnapshot | undefined,
): Promise<void> {
  if (session) await reportSession(deps, session);
  if (session && !isSessionOver(session.state)) return;
  const hasHistory = session && (await reportHistory(deps, cursor));
  if (!hasHistory) await reportReceipt(deps, cursor, session);
  deps.reporter.add({ kind: 'ended', at: new Date().toISOString(), state: session?.state });
}

/** Advances `cursor`. Returns false if the runtime no longer has the history. */
async function reportHistory(
  { runtime, reporter, config }: ReportDeps,
  cursor: SessionCursor,
): Promise<boolean> {
  const { runId, sessionId } = cursor;
  const options = { ...runtime.asObserver, historyOnly: true };
  try {
    await callWithArchiveFallback(runtime, sessionId, async (client) => {
      for await (const envelope of client.streamSession(sessionId, cursor.afterSequence, options)) {
        reporter.add(toObservation(runId, envelope, ++cursor.afterSequence, config));
        if (reporter.backlog() > MAX_BACKLOG) await reporter.flush();
      }
    });
    return true;
  } catch (error) {
    if (isHistoryGone(error)) return false;
    throw error;
  }
}

/** A runtime that has dropped a session's history still has its Commitment, in the receipt. */
async function reportReceipt(
  { runtime, reporter }: ReportDeps,
  { runId, sessionId, afterSequence }: SessionCursor,
  session: SessionSnapshot | undefined,
): Promise<void> {
  const receiptJson = await fetchReceipt(runtime, sessionId);
  if (session || receiptJson) {
    const detail =
      `The runtime no longer has this session's history, so any message after number ` +
      `${afterSequence} is missing.${receiptJson ? ' The Commitment is taken from its receipt.' : ''}`;
    reporter.add(gapNote(sessionId, 'history', 'messages', detail));
  }
  if (!receiptJson) return;
  const receipt = receiptSchema.parse(JSON.parse(receiptJson));
  const commitment = create(EnvelopeSchema, {
    mode: session?.modeName,
    messageType: 'Commitment',
    messageId: receipt.commitment_hash,
    // A receipt does not say who committed.
    sender: 'receipt',
    payload: Buffer.from(receipt.commitment_wire_b64, 'base64'),
  });
  reporter.add(toObservation(runId, commitment));
}
