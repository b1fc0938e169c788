// What both kits send, and say of a refusal, against the real runtime.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { explainRefusal, payloadProblems } from '../../lib/macp/payload-rules';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { sendStep } from '../../lib/session/opening';
import { AgentProject } from '../support/agent-project';
import { until } from '../support/processes';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { proposedSession, testSession } from '../support/sessions';

const VECTORS: {
  sender: string;
  participants: string[];
  payloads: { mode: string; type: string; payload: object; problem: string | null }[];
} = JSON.parse(readFileSync(path.join(__dirname, '../fixtures/kit/payloads.json'), 'utf8'));

const KITS = {
  py: `
    from macp.modes.decision.v1.decision_pb2 import VotePayload
    from convene_kit import Assessment, deliberate, serve

    async def assess(session):
        return Assessment("refund", 1, "Because.")

    async def take_part(session):
        if session.bootstrap.context.get("refund"):
            return await deliberate(session, assess)
        for _ in range(2):
            await session.signal("tick", {"same": True})
            await session.progress(0.5, "Halfway")
            await session.send("Vote", VotePayload(proposal_id="p", vote="APPROVE"))

    serve(take_part)`,
  js: `
    let leave = {};
    require('macp-convene/agent').runAgent({
      mode: 'macp.mode.decision.v1',
      onJoin: async ({ id }, connection) => void (leave[id] = connection.leave),
      async onMessage({ type }, session) {
        if (type !== 'Proposal') return;
        if (session.context.refund)
          await session.send('Evaluation', { proposalId: 'p', recommendation: 'refund' });
        for (const _ of [1, 2]) {
          await session.signal('tick', { same: true });
          await session.progress(0.5, 'Halfway');
          await session.send('Vote', { proposalId: 'p', vote: 'APPROVE' });
        }
        leave[session.id]();
      },
    });`,
};

let runtime: TestRuntime;
let client: RuntimeClient;
let project: AgentProject;

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
  project = new AgentProject();
  for (const kit of ['py', 'js'] as const) project.agent(kit, kit, KITS[kit], { resident: true });
});
afterAll(async () => {
  await project.remove();
  client.close();
  await runtime.stop();
});

test.each(VECTORS.payloads)(
  '$type $payload: $problem',
  async ({ mode, type, payload, problem }) => {
    const { sender, participants } = VECTORS;
    const session = testSession(runtime, client, { mode, participants });
    await session.open();
    if (mode === 'macp.mode.decision.v1')
      await session.say(sender, 'Proposal', { proposalId: 'p', option: 'go' });
    const sending = { mode, messageType: type, sender, participants };

    const said = await session.say(sender, type, payload).then(
      () => payloadProblems(payload, sending)[0]?.message,
      (error: unknown) => explainRefusal(error, payload, sending)?.message ?? error,
    );

    const refusal = `The runtime refused lead's ${type} (INVALID_ENVELOPE): ${problem}`;
    expect(said).toBe(problem ? refusal : undefined);
  },
);

test('a refused kickoff names its field', async () => {
  const session = await proposedSession(runtime, client);
  const descriptor = { session: { modeName: 'macp.mode.decision.v1', participants: [] } };
  const header: any = { runId: session.id, sessionId: session.id, plan: { descriptor } };
  const sent = sendStep({ client, as: session.as } as any, header, 'kickoff 0', {
    from: 'lead',
    messageType: 'Vote',
    typeName: 'macp.modes.decision.v1.VotePayload',
    payload: { proposalId: 'p', vote: 'yes' },
  });
  await expect(sent).rejects.toThrow('"vote" must be one of APPROVE, REJECT, ABSTAIN, not "yes"');
});

describe.each(['py', 'js'])('the %s kit', (kit) => {
  test('names an invalid field, even after a Vote has closed evaluation', async () => {
    const session = await proposedSession(runtime, client);
    await session.say('lead', 'Vote', { proposalId: 'p', vote: 'APPROVE' });
    const report = await project.run(
      kit,
      undefined,
      await session.bootstrap('agent', { refund: true }),
    );
    expect(report.failure).toContain(
      '"recommendation" must be one of APPROVE, REVIEW, REJECT, BLOCK, not "refund"',
    );
  });

  test('gives equal reports their own ids, and a restart the same ids and no second Vote', async () => {
    const session = await proposedSession(runtime, client);
    const watch = new AbortController();
    const ids: string[] = [];
    let watching!: Promise<void>;
    await new Promise<void>((onOpen) => {
      const options = { token: runtime.tokens.forOrchestrator, signal: watch.signal, onOpen };
      watching = (async () => {
        for await (const { messageId } of client.watchSignals(options)) ids.push(messageId);
      })();
    });

    for (let start = 0; start < 2; start++) {
      const report = await project.run(kit, undefined, await session.bootstrap('agent'));
      expect(report).toMatchObject({ ending: 'finished', attempts: 1 });
    }
    await until(() => ids.length === 8);
    watch.abort();
    await watching;

    expect(new Set(ids).size).toBe(4);
    expect(ids.slice(4)).toEqual(ids.slice(0, 4));
    await session.commit();
    const history = await session.historyUntil('Commitment');
    expect(history.filter(({ type }) => type === 'Vote')).toHaveLength(1);
  });
});
