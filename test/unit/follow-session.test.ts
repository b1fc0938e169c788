import { once } from 'node:events';
import { followSession } from '../../lib/macp/follow-session';

// The real runtime skips a message only if its sender dies within a millisecond of the right time.
const HISTORY = ['SessionStart', 'Evaluation', 'Vote', 'Commitment'].map((messageType) => ({
  messageType,
  messageId: messageType,
}));

/** Stores the history while the first stream is open, and never broadcasts `skipped`. */
async function followSkipping(skipped: string) {
  let stored = 0;
  async function* streamSession(_: string, after: number, { historyOnly, signal }: any) {
    yield* HISTORY.slice(after, stored);
    if (historyOnly) return;
    while (stored < HISTORY.length) {
      const envelope = HISTORY[stored++]!;
      if (envelope.messageType !== skipped) yield envelope;
    }
    await once(signal, 'abort');
  }
  const seen = [];
  const options = { token: '', recheckMs: 1 };
  for await (const one of followSession({ streamSession } as any, 'id', options)) seen.push(one);
  return seen;
}

test.each(['Evaluation', 'Commitment'])(
  'a stored %s that the live stream skips is delivered in its place',
  async (skipped) => {
    expect(await followSkipping(skipped)).toEqual(
      HISTORY.map((envelope, index) => ({ sequence: index + 1, envelope })),
    );
  },
);
