import { Journal } from '../../lib/run/journal';
import { catchUp } from '../../lib/session/catch-up';
import { sendStep, startSession, type ScenarioHeader } from '../../lib/session/opening';
import { createReporter } from '../../lib/session/reporter';
import { createRuntimeAccess } from '../../lib/session/runtime-access';
import { startTestRuntime } from '../support/runtime';
import { sampleHeader } from '../support/sample-runs';

test('from a runtime that drops history, the decision is recovered from its receipt', async () => {
  const server = await startTestRuntime({ env: { MACP_COMPACT_TERMINAL_LOGS: '1' } });
  const runtime = createRuntimeAccess(server.config, server.tokens);
  const header = sampleHeader() as ScenarioHeader;
  const journal = new Journal(header);
  const say = (messageType: string, typeName: string, payload: Record<string, unknown>) =>
    sendStep(runtime, header, messageType, { from: 'chair', messageType, typeName, payload });
  try {
    await startSession(runtime, header);
    await say('Proposal', 'macp.modes.decision.v1.ProposalPayload', {
      proposalId: 'p1',
      option: 'go',
    });
    await say('Commitment', 'macp.v1.CommitmentPayload', {
      commitmentId: 'c1',
      action: 'decline',
      authorityScope: 'test',
      reason: 'too risky',
      modeVersion: '1.0.0',
      configurationVersion: 'config.default',
    });

    const reporter = createReporter({
      storeArtifacts: async () => undefined,
      deliver: async (batch) => batch.forEach((observation) => journal.observe(observation)),
    });
    const policies = { find: async () => undefined } as any;
    await catchUp({ runtime, policies, reporter }, { ...header, afterSequence: 0 });
  } finally {
    runtime.client.close();
    await server.stop();
  }

  expect(journal.progress).toMatchObject({
    status: 'completed',
    decision: { action: 'decline', reasons: ['too risky'] },
  });
  expect(journal.events.find(({ type }) => type === 'session.stream.gap')!.data).toMatchObject({
    missing: 'messages',
    detail: expect.stringMatching(/after number 0 is missing.*receipt/),
  });
});
