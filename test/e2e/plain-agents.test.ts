// Agents on the plain MACP SDK, which suspend their session or repeat themselves when restarted.
import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { note } from '../../lib/run/observation';
import { observedSignal, stateQuery } from '../../lib/temporal/contract';
import { call, clientOf, eventOf } from '../support/api';
import { directClients } from '../support/direct-clients';
import { packYaml, scenarioYaml, templateYaml } from '../support/packs';
import { until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
const root = mkdtempSync(path.join(tmpdir(), 'convene-plain-'));
const packs: string[] = [];
afterAll(async () => {
  await direct.close();
  for (const folder of [root, ...packs]) rmSync(folder, { recursive: true, force: true });
});

type Step = [string, ...unknown[]];
const send = (type: string, fields: object): Step => ['send', type, fields];
const propose = (id: string) => send('Proposal', { proposal_id: id, option: 'go' });
const vote = (id: string) => send('Vote', { proposal_id: id, vote: 'APPROVE' });
/** The lead sends `opening`, and commits when the test says `go`. */
const leading = (...opening: Step[]): Step[] => [
  ...opening,
  ['touch', 'opened'],
  ['wait', 'go'],
  ['commit'],
];
const answering = (...steps: Step[]): Step[] => [['wait', 'opened'], ...steps, ['die']];

/** Starts a run in which `lead` and `member` each follow a list of steps for each start. */
async function start(seats: { lead: Step[][]; member: Step[][] }, launch: object = {}) {
  const pack = `plain-${randomUUID()}`;
  const folder = path.join(root, pack);
  const version = path.join(folder, 'pack/scenarios/review/1.0.0');
  const participants = Object.keys(seats).map((id) => ({ id, role: id, agentRef: 'plain-script' }));
  const contextTemplate = { plan: JSON.stringify({ folder, seats }, null, 1) };
  const settings = { participants, contextTemplate, initiatorParticipantId: 'lead', ...launch };
  mkdirSync(path.join(version, 'templates'), { recursive: true });
  writeFileSync(path.join(folder, 'pack/pack.yaml'), packYaml(pack));
  writeFileSync(path.join(version, 'templates/default.yaml'), templateYaml('default', {}));
  writeFileSync(
    path.join(version, 'scenario.yaml'),
    scenarioYaml({ launch: { ttlMs: 600_000, ...settings } }, { pack }),
  );
  packs.push(path.join(stack.packsDir, pack));
  renameSync(path.join(folder, 'pack'), packs.at(-1)!);

  const { runId } = await client.startRun({ scenarioRef: `${pack}/review@1.0.0` });
  const say = (name: string) => writeFileSync(path.join(folder, name), '');
  const startsOf = (seat: string) => readFileSync(path.join(folder, `${seat}.starts`)).length;
  return {
    runId,
    say,
    startsOf,
    workflow: direct.temporal.workflow.getHandle(runId),
    sent: (messageType: string, sender = 'member') =>
      eventOf(
        client,
        runId,
        ({ data }) => data.messageType === messageType && data.from === sender,
      ),
    memberFinished: () => eventOf(client, runId, 'participant.finished'),
    /** Lets the lead commit, and returns how often the member was started. */
    async complete() {
      say('go');
      expect(await client.finished(runId)).toMatchObject({ status: 'completed' });
      return startsOf('member');
    },
  };
}
type Run = Awaited<ReturnType<typeof start>>;

async function continueAsNew({ workflow, runId }: Run) {
  const { runId: execution } = await workflow.describe();
  const subject = { kind: 'run', id: runId };
  const filler = note('filler', { type: 'filler', subject, data: { text: 'x'.repeat(100_000) } });
  // Repeats of one note add a single event, but each fills the history.
  while ((await workflow.describe()).runId === execution) {
    await workflow.signal(observedSignal, Array(10).fill(filler));
    await workflow.query(stateQuery);
  }
}

const untilIdleStop = ({ workflow }: Run) =>
  until(async () => {
    const { events } = await workflow.fetchHistory();
    return events!.some((event) => event.activityTaskCancelRequestedEventAttributes);
  });

describe('a suspension', () => {
  test.concurrent('by an agent does not stop it, and a refused peer comes back after', async () => {
    const run = await start({
      lead: [leading(propose('p'), ['suspend'], ['touch', 'opened'], ['work', 6.5], ['resume'])],
      member: [[['wait', 'opened'], vote('p')]],
    });
    await run.sent('Vote');
    await run.complete();
    expect(run.startsOf('lead')).toBe(1);
  });

  test.concurrent('through Convene does not count the crash of a refused initiator', async () => {
    const run = await start({
      lead: [leading(propose('p')), leading()],
      member: [answering(vote('p'))],
    });
    await run.memberFinished();
    await call(stack, 'POST', `/runs/${run.runId}/suspend`);
    run.say('go');
    await untilIdleStop(run);
    await call(stack, 'POST', `/runs/${run.runId}/resume`);
    await run.complete();
  });

  test.concurrent('that outlasts maxSuspendMs fails the run with that name', async () => {
    const run = await start(
      { lead: [leading(propose('p'), ['wait', 'pause'], ['suspend'])], member: [[['wait', 'go']]] },
      { maxSuspendMs: 3000 },
    );
    await run.sent('Proposal', 'lead');
    run.say('pause');
    const { data } = await eventOf(client, run.runId, 'run.failed');
    expect(data).toMatchObject({
      errorCode: 'SESSION_EXPIRED',
      error: expect.stringContaining('longer than maxSuspendMs (3000)'),
    });
  });
});

describe('a seat whose last word is in', () => {
  const request = { request_id: 'r', action: 'ship', required_approvals: 1 };
  const task = { task_id: 't' };
  const handoff = { handoff_id: 'h' };
  test.concurrent.each<[string, Step, Step[]]>([
    ['decision', propose('p'), [vote('p')]],
    ['quorum', send('ApprovalRequest', request), [send('Approve', { request_id: 'r' })]],
    ['task', send('TaskRequest', task), [send('TaskAccept', task), send('TaskComplete', task)]],
    [
      'handoff',
      send('HandoffOffer', { ...handoff, target_participant: 'member' }),
      [send('HandoffAccept', handoff)],
    ],
  ])('is not restarted after a crash in %s mode', async (mode, opening, answer) => {
    const run = await start(
      { lead: [leading(opening)], member: [answering(...answer)] },
      { modeName: `macp.mode.${mode}.v1` },
    );
    await run.memberFinished();
    expect(await run.complete()).toBe(1);
  });

  const staysUp = {
    lead: [[propose('p'), ['touch', 'opened'], ['wait', 'never']] as Step[], leading()],
    member: [answering(vote('p'), ['wait', 'never'])],
  };

  test.concurrent('is not restarted after an idle stop, though the initiator is', async () => {
    const run = await start(staysUp);
    await run.sent('Vote');
    await call(stack, 'POST', `/runs/${run.runId}/suspend`);
    await untilIdleStop(run);
    await call(stack, 'POST', `/runs/${run.runId}/resume`);
    await run.memberFinished();
    expect(await run.complete()).toBe(1);
  });

  test.concurrent('is not restarted when its suspended run continues as new', async () => {
    const run = await start(staysUp);
    await run.sent('Vote');
    await call(stack, 'POST', `/runs/${run.runId}/suspend`);
    await continueAsNew(run);
    // The next execution still knows that Convene suspended the session.
    await untilIdleStop(run);
    await call(stack, 'POST', `/runs/${run.runId}/resume`);
    await run.memberFinished();
    expect(await run.complete()).toBe(1);
  });

  test.concurrent('is restarted if it may commit, but cannot fail the run', async () => {
    const policyVersion = `policy.${randomUUID()}`;
    const rules = { commitment: { authority: 'any_participant' } };
    await call(stack, 'POST', '/runtime/policies', { policyId: policyVersion, mode: '*', rules });
    const run = await start(
      { lead: [leading(propose('p'))], member: [answering(vote('p'))] },
      { policyVersion },
    );
    await run.memberFinished();
    expect(await run.complete()).toBe(3);
  });
});

describe('a seat with more to say comes back', () => {
  test.concurrent('for another proposal to vote on', async () => {
    const run = await start({
      lead: [leading(propose('p'), propose('q'))],
      member: [answering(vote('p')), answering(vote('q'))],
    });
    await run.memberFinished();
    expect(await run.complete()).toBe(2);
  });

  test.concurrent('when a counter-proposal follows its Accept', async () => {
    const accept = (id: string) => send('Accept', { proposal_id: id });
    const opening: Step[] = [
      send('Proposal', { proposal_id: 'p', title: 'First' }),
      ['touch', 'opened'],
      ['wait', 'counter'],
      send('CounterProposal', { proposal_id: 'q', supersedes_proposal_id: 'p', title: 'Second' }),
      accept('q'),
    ];
    const run = await start(
      {
        lead: [leading(...opening)],
        member: [answering(accept('p')), answering(['wait', 'countered'], accept('q'))],
      },
      { modeName: 'macp.mode.proposal.v1' },
    );
    await run.sent('Accept');
    run.say('counter');
    await run.sent('Accept', 'lead');
    run.say('countered');
    await eventOf(
      client,
      run.runId,
      ({ data }) => data.from === 'member' && (data.payload as any)?.proposalId === 'q',
    );
    expect(await run.complete()).toBe(2);
  });
});

test.concurrent('an agent that exits for want of a variable is pointed to host.env', async () => {
  const run = await start({ lead: [leading()], member: [[['read', 'LEDGER_API_KEY']]] });
  const { data } = await eventOf(client, run.runId, 'run.failed');
  expect(data.error).toMatch(/without sending a message[^]*host\.env to {"LEDGER_API_KEY"/);
});
