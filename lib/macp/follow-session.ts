import { backOff } from '../util/retry';
import type { Envelope } from './generated/macp/v1/envelope_pb';
import type { Token } from './grpc-calls';
import type { RuntimeClient } from './runtime-client';
import { isHistoryGone, isRefusal, isTransient, type RuntimeError } from './runtime-errors';

export interface SequencedEnvelope {
  /** 1 for SessionStart. */
  sequence: number;
  envelope: Envelope;
}

export interface FollowOptions {
  token: Token;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  /** Default: 0, the whole history. */
  afterSequence?: number;
  /** How long a session that does not exist yet may take to open. Default: it must exist. */
  waitForSessionMs?: number;
  /**
   * After this long a silence, looks for a last message that was never broadcast. Default: such a
   * message is delivered along with the next.
   */
  recheckMs?: number;
  /** Once for each outage. There is no error when the runtime closed the stream in good order. */
  onDisconnect?: (error?: RuntimeError) => void;
  /** The runtime answers again after an outage. */
  onReconnect?: () => void;
}

/**
 * A session's envelopes, each once and in order, across disconnects and restarts of the runtime.
 * It ends after the Commitment, and throws a permanent refusal such as `HISTORY_UNAVAILABLE`.
 *
 * The stream carries no numbers, so we count. `after_sequence` counts exactly what the history
 * holds: the session's accepted envelopes, a handoff's implicit accept among them. Suspension,
 * resumption, cancellation, expiry, Signals and Progress neither appear nor count, so a session
 * that ends without a Commitment just falls silent here.
 */
export async function* followSession(
  client: RuntimeClient,
  sessionId: string,
  options: FollowOptions,
): AsyncGenerator<SequencedEnvelope, void> {
  const { token, signal, waitForSessionMs = 0, recheckMs, onDisconnect, onReconnect } = options;
  const mustExistBy = Date.now() + waitForSessionMs;
  let sequence = options.afterSequence ?? 0;
  let failures = 0;
  let disconnected = false;

  function onOpen(): void {
    if (disconnected) onReconnect?.();
    disconnected = false;
  }
  function onLost(error?: RuntimeError): void {
    if (!disconnected && !signal?.aborted) onDisconnect?.(error);
    disconnected = true;
  }

  while (!signal?.aborted) {
    const silence = new AbortController();
    const timer =
      recheckMs === undefined ? undefined : setTimeout(() => silence.abort(), recheckMs);
    const listening = signal ? AbortSignal.any([signal, silence.signal]) : silence.signal;
    try {
      const cues = client.streamSession(sessionId, sequence, { token, signal: listening, onOpen });
      const readOn = () =>
        client.streamSession(sessionId, sequence, { token, signal, historyOnly: true });
      for await (const envelope of asStored(cues, readOn)) {
        failures = 0;
        timer?.refresh();
        yield { sequence: ++sequence, envelope };
        if (envelope.messageType === 'Commitment') return;
      }
      if (silence.signal.aborted) continue;
      onLost();
    } catch (error) {
      const mayYetOpen = sequence === 0 && Date.now() < mustExistBy;
      if (isTransient(error)) onLost(error);
      else if (!(mayYetOpen && isRefusal(error, 'SESSION_NOT_FOUND'))) throw error;
    } finally {
      clearTimeout(timer);
    }
    await backOff(failures++, signal);
  }
}

/**
 * When a sender dies during its call, the runtime may store its message and never broadcast it.
 * So a live envelope serves only as the cue to read on in the history.
 */
async function* asStored(
  cues: AsyncIterable<Envelope>,
  readOn: () => AsyncIterable<Envelope>,
): AsyncGenerator<Envelope, void> {
  const readAhead = new Set<string>();
  for await (const cue of cues) {
    if (readAhead.delete(cue.messageId)) continue;
    try {
      for await (const envelope of readOn()) {
        if (envelope.messageId !== cue.messageId) readAhead.add(envelope.messageId);
        yield envelope;
      }
    } catch (error) {
      if (!isHistoryGone(error)) throw error;
      // A runtime that compacts has just done so, which leaves the live stream as the only copy.
      yield cue;
    }
  }
}
