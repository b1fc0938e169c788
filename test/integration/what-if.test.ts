import { runHeader } from '../../lib/run/header';
import { initialProgress } from '../../lib/run/progress';
import { createRuntimeAccess } from '../../lib/session/runtime-access';
import { replayOnRuntime } from '../../lib/what-if/replay';
import { externalDescriptor } from '../support/direct-clients';
import { startTestRuntime } from '../support/runtime';
import { proposedSession } from '../support/sessions';

test('a session that the runtime has compacted or forgotten is reported as not replayable', async () => {
  const runtime = await startTestRuntime({ env: { MACP_COMPACT_TERMINAL_LOGS: '1' } });
  const access = createRuntimeAccess(runtime.config, runtime.tokens);
  const policy = { policyId: 'any', mode: '*', description: '', rules: {}, schemaVersion: 3 };
  async function replay(runId: string) {
    const header = runHeader({ runId, createdAt: '', plan: { descriptor: externalDescriptor() } });
    const decision = { action: 'approve', reasons: [], outcomePositive: true };
    const run = { header, progress: { ...initialProgress(), decision } };
    return (await replayOnRuntime(access, [run], () => policy))[0];
  }
  const skipped = (hint: string) => ({
    verdict: 'not_replayable',
    reasons: [expect.stringContaining(hint)],
  });

  try {
    const session = await proposedSession(runtime, access.client);
    await session.commit();
    expect(await replay(session.id)).toMatchObject(skipped('MACP_COMPACT_TERMINAL_LOGS'));
    expect(await replay(crypto.randomUUID())).toMatchObject(skipped('MACP_SESSION_RETENTION_SECS'));
  } finally {
    access.client.close();
    await runtime.stop();
  }
});
