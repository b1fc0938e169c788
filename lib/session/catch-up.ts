import { create } from '@bufbuild/protobuf';
import { EnvelopeSchema } from '../macp/generated/macp/v1/envelope_pb';
import type { RuntimeClient } from '../macp/runtime-client';
import { isHistoryGone } from '../macp/runtime-errors';
import { receiptSchema } from '../records/receipt';
import { isSessionOver, note, type Note, type SessionSnapshot } from '../run/observation';
import { askArchive, askWherever } from './archived';
import { sight } from './observed-message';
import type { PolicyRegistry } from './policy-registry';
import { fetchReceipt } from './receipt';
import type { Reporter } from './reporter';
import type { RuntimeAccess } from './runtime-access';
import { readSession } from './snapshot';

/** Where in which session a reader stands. */
export interface SessionCursor {
  runId: string;
  sessionId: string;
  /** How many of its messages the run has. */
  afterSequence: number;
  /** The message id of the last Signal or Progress that it has. */
  afterAmbientId?: string;
}

export interface SessionReading {
  runtime: RuntimeAccess;
  policies: PolicyRegistry;
  reporter: Reporter;
}

/** Past this many undelivered messages, reading waits for the workflow. */
export const MAX_BACKLOG = 500;

export function gapNote(sessionId: string, key: string, missing: string, detail: string): Note {
  const subject = { kind: 'session', id: sessionId };
  return note(`gap ${key}`, { type: 'session.stream.gap', subject, data: { missing, detail } });
}

export async function reportSession(
  { policies, reporter }: SessionReading,
  session: SessionSnapshot,
): Promise<void> {
  const found = await policies.find(session.policyVersion);
  const policy = found && { description: found.description, rules: found.rules };
  reporter.add({ kind: 'session', at: new Date().toISOString(), session, policy });
}

/**
 * Reports how the session stands, after cancelling it if there is a `cancelReason`. If it is over,
 * reports the rest of its messages and then its end, so a Commitment that was in time always wins.
 */
export async function catchUp(
  reading: SessionReading,
  cursor: SessionCursor,
  cancelReason?: string,
): Promise<void> {
  const { runtime, reporter } = reading;
  const { client, archive } = runtime;
  const { sessionId } = cursor;
  const withoutFallback = (client: RuntimeClient): RuntimeAccess => ({
    ...runtime,
    client,
    archive: undefined,
  });

  let session = await readSession(withoutFallback(client), sessionId);
  if (session && !isSessionOver(session.state) && cancelReason !== undefined) {
    const request = { sessionId, reason: cancelReason };
    await client.call('cancelSession', request, runtime.as(session.initiator));
    session = await readSession(withoutFallback(client), sessionId);
  }
  if (!session && archive?.has(sessionId)) {
    // One scratch runtime serves both the snapshot and the history.
    await askArchive(archive, [sessionId], async (scratch) => {
      const archived = { ...reading, runtime: withoutFallback(scratch) };
      await reportOutcome(archived, cursor, await readSession(archived.runtime, sessionId));
    });
  } else {
    await reportOutcome(reading, cursor, session);
  }
  await reporter.flush();
}

async function reportOutcome(
  reading: SessionReading,
  cursor: SessionCursor,
  session: SessionSnapshot | undefined,
): Promise<void> {
  if (session) await reportSession(reading, session);
  if (session && !isSessionOver(session.state)) return;
  const hasHistory = session && (await reportHistory(reading, cursor));
  if (!hasHistory) await reportReceipt(reading, cursor, session);
  reading.reporter.add({ kind: 'ended', at: new Date().toISOString(), state: session?.state });
}

async function reportHistory(
  { runtime, reporter }: SessionReading,
  { runId, sessionId, afterSequence }: SessionCursor,
): Promise<boolean> {
  const options = { ...runtime.asObserver, historyOnly: true };
  let sequence = afterSequence;
  try {
    await askWherever(runtime, sessionId, async (client) => {
      for await (const envelope of client.streamSession(sessionId, sequence, options)) {
        reporter.add(sight(runId, envelope, ++sequence));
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
  { runtime, reporter }: SessionReading,
  { runId, sessionId, afterSequence }: SessionCursor,
  session: SessionSnapshot | undefined,
): Promise<void> {
  const answer = await fetchReceipt(runtime, sessionId);
  if (session || answer) {
    const detail =
      `The runtime no longer has this session's history, so any message after number ` +
      `${afterSequence} is missing.${answer ? ' The Commitment is taken from its receipt.' : ''}`;
    reporter.add(gapNote(sessionId, 'history', 'messages', detail));
  }
  if (!answer) return;
  const receipt = receiptSchema.parse(JSON.parse(answer));
  const commitment = create(EnvelopeSchema, {
    mode: session?.modeName,
    messageType: 'Commitment',
    messageId: receipt.commitment_hash,
    // A receipt does not say who committed.
    sender: 'receipt',
    payload: Buffer.from(receipt.commitment_wire_b64, 'base64'),
  });
  reporter.add(sight(runId, commitment));
}
