import { observe } from '../../lib/session/observer';
import { createReporter } from '../../lib/session/reporter';

test('MACP Signals beyond the buffer limit are dropped, and one gap event is recorded', async () => {
  const stop = new AbortController();
  const session = { state: 'SESSION_STATE_OPEN', participants: ['ada'], initiator: 'ada' };
  const feeds: any = {
    async *states() {
      yield session;
    },
    ambient(_: unknown, { onEnvelope }: any) {
      for (let sent = 0; sent < 6000; sent += 1) {
        const payload = Buffer.of();
        onEnvelope({
          sender: 'ada',
          mode: '',
          messageType: 'Signal',
          messageId: `${sent}`,
          payload,
        });
      }
      stop.abort();
    },
  };
  const reported: any[] = [];
  const reporter = createReporter({
    storeArtifacts: async () => undefined,
    deliver: async (batch) => void reported.push(...batch),
  });
  const reading: any = {
    reporter,
    runtime: {},
    policies: { find: async () => undefined },
  };
  const cursor = { runId: crypto.randomUUID(), sessionId: 's', afterSequence: 1 };
  await observe(reading, feeds, { ...cursor, isOpened: true, signal: stop.signal });

  expect(reported.filter(({ kind }) => kind === 'message')).toHaveLength(5000);
  expect(reported.filter(({ kind }) => kind === 'note')).toMatchObject([
    { event: { type: 'session.stream.gap', data: { missing: 'signals' } } },
  ]);
});
