import type { OutgoingMessage } from '../../../lib/macp/envelopes';
import { followSession } from '../../../lib/macp/follow-session';
import { SessionState } from '../../../lib/macp/generated/macp/v1/envelope_pb';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import { isRefusal, isTransient } from '../../../lib/macp/runtime-errors';
import { messageOf } from '../../../lib/util/errors';
import { backOff, retry } from '../../../lib/util/retry';
import type { Delivery } from './agent';

/** An agent's line to one session. */
export interface Line {
  client: RuntimeClient;
  sessionId: string;
  token: string;
  signal: AbortSignal;
  log: (line: string) => void;
  /** Ends the agent's part in the run, without an error. */
  leave: () => void;
}

/** What the first Vote of a decision closes. */
const DELIBERATION = new Set(['Proposal', 'Evaluation', 'Objection']);

/** A Vote that caused a refusal is in the history already, so this only bounds reading it. */
const VOTE_SEARCH_MS = 2000;

export async function deliver(line: Line, message: OutgoingMessage): Promise<Delivery> {
  const { client, token, signal } = line;
  for (;;) {
    try {
      const ack = await callWithRetry(line, () => client.send(message, { token, signal }));
      return ack.duplicate ? 'repeat' : 'sent';
    } catch (error) {
      if (isRefusal(error, 'SESSION_NOT_OPEN')) {
        if (await reopens(line)) continue;
      } else if (!(isRefusal(error, 'INVALID_ENVELOPE') && (await closedByVote(line, message)))) {
        throw error;
      }
      line.log(`Too late to send ${message.messageType}: the session has moved on.`);
      return 'too-late';
    }
  }
}

/** Asks for the session's state, and leaves if it has ended in a way that no message announces. */
export async function checkState(line: Line): Promise<SessionState | undefined> {
  const { client, sessionId, token, signal } = line;
  const { metadata } = await callWithRetry(line, () =>
    client.call('getSession', { sessionId }, { token, signal }),
  );
  const state = metadata?.state;
  if (state === SessionState.CANCELLED || state === SessionState.EXPIRED) {
    line.log(`The session is ${SessionState[state].toLowerCase()}.`);
    line.leave();
  }
  return state;
}

/** There is no limit on attempts: the agent is stopped when its run ends. */
function callWithRetry<Result>(line: Line, call: () => Promise<Result>): Promise<Result> {
  return retry(call, {
    isRetryable: isTransient,
    signal: line.signal,
    onRetry(error, failures) {
      if (failures === 0) line.log(`${messageOf(error)}. Retrying.`);
    },
  });
}

async function reopens(line: Line): Promise<boolean> {
  for (let checks = 0; ; checks++) {
    const state = await checkState(line);
    if (state !== SessionState.SUSPENDED) return state === SessionState.OPEN;
    if (checks === 0) line.log('The session is suspended. Waiting for it to resume.');
    await backOff(checks, line.signal);
  }
}

/** The runtime gives a late Evaluation the same code as a malformed one, so history must tell. */
async function closedByVote(line: Line, { mode, messageType }: OutgoingMessage): Promise<boolean> {
  if (mode !== 'macp.mode.decision.v1' || !DELIBERATION.has(messageType)) return false;
  const search = new AbortController();
  const timer = setTimeout(() => search.abort(), VOTE_SEARCH_MS);
  try {
    const options = { token: line.token, signal: search.signal };
    for await (const { envelope } of followSession(line.client, line.sessionId, options)) {
      if (envelope.messageType === 'Vote') return true;
    }
    return false;
  } finally {
    clearTimeout(timer);
  }
}
