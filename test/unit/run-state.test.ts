import { describeTally } from '../../lib/run/describe-decision';
import { emptyState, foldEvents } from '../../lib/run/fold';
import type { RunHeader } from '../../lib/run/header';
import type { JsonObject } from '../../lib/run/json';
import { note, seatNote, type Observation } from '../../lib/run/observation';
import { SEAT_ANSWERED } from '../../lib/run/panel/result';
import { toRunRecord } from '../../lib/run/record';
import { runStateSchema, type RunState } from '../../lib/run/state';
import { readSample } from '../support/releases';
import {
  decidedRun,
  journalOf,
  messageSeen,
  sampleHeader,
  sessionSeen,
} from '../support/sample-runs';

type Message = [sender: string, messageType: string, payload?: JsonObject];

function stateOf(observations: Observation[], header = sampleHeader()): RunState {
  const { events } = journalOf(observations, header);
  return runStateSchema.parse(foldEvents(emptyState(header.runId), events));
}

const history = (...messages: Message[]): Observation[] =>
  messages.map((message, index) => messageSeen(index + 1, ...message));

function headerWith(scenario: object, parts: Partial<RunHeader> = {}): RunHeader {
  const header = sampleHeader({}, parts);
  Object.assign(header.plan.scenario!, scenario);
  return header;
}

describe('tallies', () => {
  const talliesOf = (messages: Message[], rules: JsonObject = {}, header?: RunHeader) =>
    stateOf(
      [{ ...sessionSeen(), policy: { rules } } as Observation, ...history(...messages)],
      header,
    ).policy.voteTally!;
  const countsOf = (messages: Message[]) =>
    talliesOf(messages).map((tally) => `${tally.proposalId}: ${describeTally(tally)}`);
  const vote = (sender: string, proposalId: string, value: string): Message => [
    sender,
    'Vote',
    { proposalId, vote: value },
  ];

  test('each proposal has its own, and the leading one stands beside the commitment', () => {
    const votes = [
      vote('ada', 'b', 'REJECT'),
      vote('ada', 'a', 'APPROVE'),
      vote('bob', 'a', 'APPROVE'),
      vote('bob', 'b', 'ABSTAIN'),
    ];
    const header = headerWith({ commitments: [{ id: 'verdict', title: 'Verdict' }] });
    expect(talliesOf(votes, {}, header)).toMatchObject([
      { proposalId: 'b', commitmentId: 'b', allow: 0, deny: 1, abstain: 1, quorum: { cast: 2 } },
      { proposalId: 'a', commitmentId: 'verdict', allow: 2, deny: 0, quorum: { cast: 2 } },
    ]);
  });

  test('in a negotiation, an Accept moves, and a Withdraw drops the Accepts', () => {
    const offers: Message[] = [
      ['ada', 'Accept', { proposalId: 'first' }],
      ['bob', 'Reject', { proposalId: 'first' }],
      ['bob', 'Reject', { proposalId: 'first' }],
      ['bob', 'Accept', { proposalId: 'second' }],
      ['ada', 'Accept', { proposalId: 'second' }],
    ];
    expect(countsOf(offers)).toEqual(['first: 0 for, 1 against', 'second: 2 for, 0 against']);
    expect(countsOf([...offers, ['bob', 'Withdraw', { proposalId: 'second' }]])[1]).toBe(
      'second: 0 for, 0 against (withdrawn)',
    );
  });

  test('each handoff offer has its own', () => {
    expect(
      countsOf([
        ['ada', 'HandoffDecline', { handoffId: 'h1' }],
        ['bob', 'HandoffAccept', { handoffId: 'h2' }],
      ]),
    ).toEqual(['h1: 0 for, 1 against', 'h2: 1 for, 0 against']);
  });

  test.each([
    [{}, 1],
    [{ threshold: { value: 3 } }, 3],
    [{ threshold: { type: 'percentage', value: 50 } }, 2],
  ])('a quorum under the rules %j needs %i of its declared participants', (rules, required) => {
    const messages: Message[] = [
      ['outsider', 'Signal'],
      ['stranger', 'Signal'],
      ['chair', 'ApprovalRequest', { requestId: 'r', requiredApprovals: 1 }],
      ['ada', 'Approve', { requestId: 'r' }],
    ];
    expect(talliesOf(messages, rules)).toMatchObject([
      { allow: 1, requiredApprovals: required, quorum: { required, cast: 1 } },
    ]);
  });

  test('a supermajority that names no threshold needs two thirds', () => {
    const rules = { voting: { algorithm: 'supermajority' } };
    expect(talliesOf([vote('ada', 'a', 'APPROVE')], rules)[0]!.threshold).toBe(2 / 3);
  });
});

describe("participants' statuses", () => {
  const statusesOf = ({ participants }: RunState) =>
    Object.fromEntries(participants.map((each) => [each.participantId, each.status]));
  const ended = (state?: string) => ({ kind: 'ended', at: '', state }) as Observation;
  const expired = ended('SESSION_STATE_EXPIRED');
  const signal = (sender: string) => messageSeen(undefined, sender, 'Signal');
  const proposal: Message = ['chair', 'Proposal', { proposalId: 'p' }];
  const evaluation = (sender: string): Message => [sender, 'Evaluation', { proposalId: 'p' }];
  const vote = (sender: string): Message => [sender, 'Vote', { proposalId: 'p', vote: 'APPROVE' }];

  test.each([
    ['expires', expired],
    ['is cancelled', ended('SESSION_STATE_CANCELLED')],
    ['loses its session', ended()],
  ])('when a run %s, only a seat that voted has completed', (_, end) => {
    const messages = history(
      proposal,
      evaluation('ada'),
      evaluation('bob'),
      vote('ada'),
      vote('chair'),
    );
    const state = stateOf([sessionSeen(), ...messages, signal('ada'), end]);
    expect(state.participants).toMatchObject([
      { status: 'skipped', statusReason: 'The run ended before it committed.' },
      { status: 'completed' },
      { status: 'skipped', statusReason: 'The run ended before it voted.' },
    ]);
    expect(state.graph.nodes).toContainEqual({ id: 'bob', kind: 'participant', status: 'skipped' });
  });

  test.each([
    ['expires', [expired]],
    ['is cancelled', [ended('SESSION_STATE_CANCELLED')]],
    ['completes', [messageSeen(9, 'chair', 'Commitment', { action: 'approve' })]],
    ['is still running', []],
  ])('an agent that gave up or finished long before keeps its status if the run %s', (_, end) => {
    const notes = [seatNote('participant.failed', 'ada'), seatNote('participant.finished', 'bob')];
    const late = history(proposal, evaluation('ada'), evaluation('bob'));
    const signals = Array.from({ length: 60 }, () => signal('chair'));
    expect(
      statusesOf(stateOf([sessionSeen(), ...notes, ...late, ...signals, ...end])),
    ).toMatchObject({ ada: 'failed', bob: 'completed' });
  });

  test('an agent that gave up before the session was observed keeps its place', () => {
    const state = stateOf([seatNote('participant.failed', 'bob'), sessionSeen(), expired]);
    expect(state.participants.map(({ role, status }) => `${role} ${status}`)).toEqual([
      'chair skipped',
      'ada skipped',
      'bob failed',
    ]);
  });

  test('an agent that crashed has failed, unless it voted', () => {
    const crashes = ['ada', 'bob'].map((id) => seatNote('participant.crashed', id));
    const state = stateOf([sessionSeen(), ...history(proposal, vote('ada')), ...crashes, expired]);
    expect(statusesOf(state)).toMatchObject({ ada: 'completed', bob: 'failed' });
  });

  test('in a decided run, an evaluation counts as taking part, and a Signal does not', () => {
    const messages = history(proposal, evaluation('ada'), ['chair', 'Commitment']);
    expect(statusesOf(stateOf([sessionSeen(), signal('bob'), ...messages]))).toEqual({
      chair: 'completed',
      ada: 'completed',
      bob: 'skipped',
    });
  });

  test.each([
    ['TaskAccept', 'skipped'],
    ['TaskComplete', 'completed'],
  ])('an assignee whose last message is %s is %s', (messageType, status) => {
    const state = stateOf([sessionSeen(), ...history(['ada', messageType]), expired]);
    expect(statusesOf(state).ada).toBe(status);
  });

  test("a panel file's seats go by their answers, though none voted", () => {
    const answer = (id: string, status: string) =>
      note(id, { type: SEAT_ANSWERED, subject: { kind: 'participant', id }, data: { status } });
    const state = stateOf([
      sessionSeen(),
      answer('ada', 'answered'),
      answer('bob', 'absent'),
      expired,
    ]);
    expect(statusesOf(state)).toMatchObject({ ada: 'completed', bob: 'failed' });
  });

  test('are true for the runs that 0.1.0 stored', () => {
    const stored: any[] = JSON.parse(readSample('0.1.0', 'sqlite-answers.json').toString());
    const endedWith = (code: string) => {
      const { run, events } = stored.find((each) => each.run.errorCode === code);
      return statusesOf(runStateSchema.parse(foldEvents(emptyState(run.id), events)));
    };
    expect(endedWith('AGENT_FAILED')).toEqual({ chair: 'skipped', member: 'failed' });
    for (const code of ['RUN_CANCELLED', 'SESSION_EXPIRED'])
      expect(endedWith(code)).toEqual({ chair: 'skipped', member: 'skipped' });
  });
});

test("a run that fails without a Commitment keeps the proposal's id as its action", () => {
  const proposed = history(['risk', 'Proposal', { proposalId: 'p1', option: 'approve' }]);
  const { run, decision } = stateOf([
    sessionSeen(),
    ...proposed,
    { kind: 'ended', at: '', state: 'SESSION_STATE_EXPIRED' } as Observation,
  ]);
  expect(run.status).toBe('failed');
  expect(decision.current).toMatchObject({ action: 'p1', proposalId: 'p1', finalized: false });
});

describe('an action outside expectedDecisionKinds', () => {
  const expectedDecisionKinds = ['approve', 'decline'];
  function decisionsOf(header: RunHeader, action: string) {
    const { events, progress } = decidedRun(header, action);
    const { decision } = foldEvents(emptyState(header.runId), events);
    return [decision.current!, toRunRecord({ header, progress }).decision!];
  }

  test.each(['pear', 'APPROVE'])('%s is flagged in the state and the record', (action) => {
    for (const decision of decisionsOf(headerWith({ expectedDecisionKinds }), action))
      expect(decision).toMatchObject({ action, unexpected: true, expectedDecisionKinds });
  });

  test.each([
    ['a listed action', headerWith({ expectedDecisionKinds }), 'decline'],
    ['a scenario with no list', sampleHeader(), 'pear'],
    ['an empty list', headerWith({ expectedDecisionKinds: [] }), 'pear'],
    ['journal version 1', headerWith({ expectedDecisionKinds }, { journalVersion: 1 }), 'pear'],
  ])('nothing is flagged for %s', (_, header, action) => {
    for (const decision of decisionsOf(header, action))
      expect(decision).not.toHaveProperty('unexpected');
  });
});
