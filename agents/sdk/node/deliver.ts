import type { OutgoingMessage } from '../../../lib/macp/envelopes';
import { followSession } from '../../../lib/macp/follow-session';
import { SessionState } from '../../../lib/macp/generated/macp/v1/envelope_pb';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import { isRefusal, isTransient } from '../../../lib/macp/runtime-errors';
import { messageOf } from '../../../lib/util/errors';
import { backOff, retry } from '../../../lib/util/retry';
import type { Delivery } from './agent';

/** An agent's connection to one session. */
export interface SessionConnection {
  client: RuntimeClient;
  sessionId: string;
  token: string;
  signal: AbortSignal;
  log: (line: string) => void;
  /** Ends the agent's part in the run, without an error. */
  leave: () => void;
}

/** @deprecated Use {@link SessionConnection}. */
export type Line = SessionConnection;

/** The message types that a decision session refuses after its first Vote. */
const DELIBERATION_TYPES = new Set(['Proposal', 'Evaluation', 'Objection']);

/** A Vote that caused a refusal is already in the history, so this only limits the read. */
const VOTE_SEARCH_TIMEOUT_MS = 2000;

/** `explain` gives the error to throw if an invalid field of the payload caused a refusal. */
export async function deliver(
  connection: SessionConnection,
  message: OutgoingMessage,
  explain: (refusal: unknown) => Error | undefined,
): Promise<Delivery> {
  const { client, token, signal } = connection;
  for (;;) {
    try {
      const ack = await callWithRetry(connection, () => client.send(message, { token, signal }));
      return ack.duplicate ? 'repeat' : 'sent';
    } catch (error) {
      if (isRefusal(error, 'SESSION_NOT_OPEN')) {
        if (await waitForResume(connection)) continue;
      } else {
        if (!isRefusal(error, 'INVALID_ENVELOPE')) throw error;
        const explained = explain(error);
        if (explained) throw explained;
        if (!(await wasClosedByVote(connection, message))) throw error;
      }
      connection.log(`Too late to send ${message.messageType}: the session has moved on.`);
      return 'too-late';
    }
  }
}

/** Returns the session's state. Leaves if it is cancelled or expired, which no message reports. */
export async function checkState(connection: SessionConnection): Promise<SessionState | undefined> {
  const { client, sessionId, token, signal } = connection;
  const { metadata } = await callWithRetry(connection, () =>
    client.call('getSession', { sessionId }, { token, signal }),
  );
  const state = metadata?.state;
  if (state === SessionState.CANCELLED || state === SessionState.EXPIRED) {
    connection.log(`The session is ${SessionState[state].toLowerCase()}.`);
    connection.leave();
  }
  return state;
}

/** There is no limit on attempts: the agent is stopped when its run ends. */
function callWithRetry<Result>(
  connection: SessionConnection,
  call: () => Promise<Result>,
): Promise<Result> {
  return retry(call, {
    isRetryable: isTransient,
    signal: connection.signal,
    onRetry(error, failures) {
      if (failures === 0) connection.log(`${messageOf(error)}. Retrying.`);
    },
  });
}

/** Waits while the session is suspended. Returns whether it is open afterwards. */
async function waitForResume(connection: SessionConnection): Promise<boolean> {
  for (let checks = 0; ; checks++) {
    const state = await checkState(connection);
    if (state !== SessionState.SUSPENDED) return state === SessionState.OPEN;
    if (checks === 0) connection.log('The session is suspended. Waiting for it to resume.');
    await backOff(checks, connection.signal);
  }
}

/** The runtime gives late and invalid Evaluations the same code, so check for an earlier Vote. */
async function wasClosedByVote(
  connection: SessionConnection,
  { mode, messageType }: OutgoingMessage,
): Promise<boolean> {
  if (mode !== 'macp.mode.decision.v1' || !DELIBERATION_TYPES.has(messageType)) return false;
  const search = new AbortController();
  const timer = setTimeout(() => search.abort(), VOTE_SEARCH_TIMEOUT_MS);
  try {
    const options = { token: connection.token, signal: search.signal };
    for await (const { envelope } of followSession(
      connection.client,
      connection.sessionId,
      options,
    )) {
      if (envelope.messageType === 'Vote') return true;
    }
    return false;
  } finally {
    clearTimeout(timer);
  }
}
