import { followSession, type FollowOptions, type SequencedEnvelope } from '../macp/follow-session';
import { isHistoryGone } from './catch-up';
import type { RuntimeAccess } from './runtime-access';

/**
 * A session's envelopes exactly as its history has them. The runtime's live stream can skip one
 * that it has stored, when the sender dies during the call, so it serves only as the cue to read.
 */
export async function* followHistory(
  { client }: RuntimeAccess,
  sessionId: string,
  options: FollowOptions,
): AsyncGenerator<SequencedEnvelope, void> {
  const reading = { token: options.token, signal: options.signal, historyOnly: true };
  const readAhead = new Set<string>();
  let sequence = options.afterSequence ?? 0;

  for await (const { envelope: cue } of followSession(client, sessionId, options)) {
    if (readAhead.delete(cue.messageId)) continue;
    try {
      for await (const envelope of client.streamSession(sessionId, sequence, reading)) {
        if (envelope.messageId !== cue.messageId) readAhead.add(envelope.messageId);
        yield { sequence: ++sequence, envelope };
      }
    } catch (error) {
      if (!isHistoryGone(error)) throw error;
      // A runtime that compacts has just done so, which leaves the live stream as the only copy.
      yield { sequence: ++sequence, envelope: cue };
    }
  }
}
