import { followHistory } from '../../lib/session/follow-history';

// The real runtime skips a message only if its sender dies within a millisecond of the right time.
test('a stored message that the live stream skips is reported in its place', async () => {
  const history = ['SessionStart', 'Evaluation', 'Vote', 'Commitment'].map((messageType) => ({
    messageType,
    messageId: messageType,
  }));
  let stored = 0;
  async function* streamSession(_: string, after: number, { historyOnly }: any) {
    if (historyOnly) return yield* history.slice(after, stored);
    for (const envelope of history) {
      stored += 1;
      if (envelope.messageType !== 'Evaluation') yield envelope;
    }
  }

  const seen = [];
  const runtime: any = { client: { streamSession } };
  for await (const one of followHistory(runtime, 'id', { token: '' })) seen.push(one);
  expect(seen).toEqual(history.map((envelope, index) => ({ sequence: index + 1, envelope })));
});
