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
   * After this long without a message, checks for a stored message that was never broadcast.
   * Default: such a message is delivered along with the next.
   */
  recheckMs?: number;
  /** Called once for each outage, without an error if the runtime closed the stream cleanly. */
  onDisconnect?: (error?: RuntimeError) => void;
  /** Called when the stream reopens after an outage. */
  onReconnect?: () => void;
}

/**
 * Yields a session's envelopes, each once and in order, across disconnects and runtime restarts.
 * Ends after the Commitment, and throws a permanent refusal such as `HISTORY_UNAVAILABLE`.
 *
 * The stream has no sequence numbers, so they are counted here. `after_sequence` counts exactly
 * what the history holds: the session's accepted envelopes, including a handoff's implicit accept.
 * Suspension, resumption, cancellation, expiry, Signals and Progress neither appear nor count. If a
 * session ends without a Commitment, the iteration does not end.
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
      const liveStream = client.streamSession(sessionId, sequence, {
        token,
        signal: listening,
        onOpen,
      });
      const readHistory = () =>
        client.streamSession(sessionId, sequence, { token, signal, historyOnly: true });
      for await (const envelope of inStoredOrder(liveStream, readHistory)) {
        failures = 0;
        timer?.refresh();
        yield { sequence: ++sequence, envelope };
        if (envelope.messageType === 'Commitment') return;
      }
      if (silence.signal.aborted) continue;
      onLost();
    } catch (error) {
      const mayStillOpen = sequence === 0 && Date.now() < mustExistBy;
      if (isTransient(error)) onLost(error);
      else if (!(mayStillOpen && isRefusal(error, 'SESSION_NOT_FOUND'))) throw error;
    } finally {
      clearTimeout(timer);
    }
    await backOff(failures++, signal);
  }
}

/**
 * When a sender dies during its call, the runtime may store its message and never broadcast it. A
 * live envelope therefore only triggers a read of the history.
 */
async function* inStoredOrder(
  liveStream: AsyncIterable<Envelope>,
  readHistory: () => AsyncIterable<Envelope>,
): AsyncGenerator<Envelope, void> {
  const readAhead = new Set<string>();
  let isCompacted = false;
  for await (const live of liveStream) {
    if (readAhead.delete(live.messageId)) continue;
    try {
      for await (const envelope of isCompacted ? [live] : readHistory()) {
        if (envelope.messageId !== live.messageId) readAhead.add(envelope.messageId);
        yield envelope;
      }
    } catch (error) {
      if (!isHistoryGone(error)) throw error;
      // The runtime has just compacted the history, so the live stream has the only copy.
      isCompacted = true;
      yield live;
    }
  }
}
