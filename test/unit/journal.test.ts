import fc from 'fast-check';
import { emptyState, foldEvents } from '../../lib/run/fold';
import { Journal } from '../../lib/run/journal';
import { note } from '../../lib/run/observation';
import { runStateSchema } from '../../lib/run/state';
import {
  admitted,
  decidedRun,
  journalOf,
  messageSeen,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';

const SEEDED = { seed: 20_261_220, numRuns: 100 };
const stateOf = ({ header, events }: Journal) => foldEvents(emptyState(header.runId), events);

describe('the journal', () => {
  const header = sampleHeader();
  const marker = note('once', {
    type: 'artifact.created',
    subject: { kind: 'artifact', id: 'a' },
    data: {},
  });
  const story = [admitted(), sessionSeen(), marker, ...sampleMessages()];
  const { events } = journalOf(story, header);

  test('names maxSuspendMs when a suspended session expires, from version 2 on', () => {
    const suspended = sessionSeen({ state: 'SESSION_STATE_SUSPENDED' });
    const ended = { kind: 'ended', state: 'SESSION_STATE_EXPIRED', at: suspended.at } as const;
    const errorIn = (journalVersion: number) =>
      journalOf([suspended, ended], sampleHeader({}, { journalVersion })).progress.error!.message;
    expect(errorIn(1)).toContain('ttlMs');
    expect(errorIn(2)).toContain('maxSuspendMs');
  });

  test('gives the same events however often an observer starts over', () => {
    const restarts = fc.array(fc.tuple(fc.nat(story.length), fc.nat(story.length)), {
      maxLength: 5,
    });
    fc.assert(
      fc.property(restarts, (attempts) => {
        let reached = 0;
        const repeated = attempts.flatMap(([from, to]) => {
          const attempt = story.slice(Math.min(from, reached), to);
          reached = Math.max(reached, to);
          return attempt;
        });
        expect(journalOf([...repeated, ...story], header).events).toEqual(events);
      }),
      SEEDED,
    );
  });

  test('carries on from its position with the same events, wherever it was cut', () => {
    for (const cut of story.keys()) {
      const first = journalOf(story.slice(0, cut), header);
      const second = new Journal(header, JSON.parse(JSON.stringify(first.position)));
      for (const observation of story) second.observe(observation);
      expect([...first.events, ...second.events]).toEqual(events);
    }
  });

  test('drops a whole backlog of repeated Signals, though a gap note comes between', () => {
    const signals = Array.from({ length: 2000 }, () => messageSeen(undefined, 'ada', 'Signal'));
    const { progress } = journalOf([sessionSeen(), ...signals, marker, ...signals]);
    expect(progress.counts.signalCount).toBe(2000);
  });

  test('adds nothing after the terminal event', () => {
    const late = journalOf(
      [...story, messageSeen(undefined, 'bob', 'Signal'), { kind: 'ended', at: '' }],
      header,
    );
    expect(late.events).toEqual(events);
    expect(events.at(-1)!.type).toBe('run.completed');
  });

  test('is not resumed by a report from before the suspension', () => {
    const open = sessionSeen({ expiresAtUnixMs: 1000 });
    const suspended = sessionSeen({ expiresAtUnixMs: 1000, state: 'SESSION_STATE_SUSPENDED' });
    const resumed = sessionSeen({ expiresAtUnixMs: 1500 });
    expect(journalOf([open, suspended, open]).progress.status).toBe('suspended');
    expect(journalOf([open, suspended, resumed, suspended]).progress.status).toBe('running');
  });
});

describe('the fold', () => {
  test('counts each vote once, and no evaluation or proposal as one', () => {
    const { policy, decision, llm } = stateOf(decidedRun(undefined, 'decline'));
    expect(policy.voteTally).toMatchObject([{ allow: 1, deny: 1, quorum: { cast: 2 } }]);
    expect(decision.current).toMatchObject({
      action: 'decline',
      confidence: 0.5,
      outcomePositive: false,
      proposalId: 'c1',
    });
    expect(decision.current!.proposals[0]).toMatchObject({
      messageType: 'Proposal',
      vote: undefined,
    });
    expect(llm.totals).toMatchObject({ callCount: 1, totalTokens: 1100, unpricedCalls: 1 });
  });

  test('gives one state whether events come at once, in pieces or twice', () => {
    const journal = decidedRun();
    for (const cut of journal.events.keys()) {
      const partial = foldEvents(emptyState(journal.header.runId), journal.events.slice(0, cut));
      const before = JSON.stringify(partial);
      expect(foldEvents(partial, journal.events)).toEqual(stateOf(journal));
      expect(JSON.stringify(partial)).toBe(before);
    }
  });

  test('stays well-formed whatever an agent sends', () => {
    const types = [
      'Proposal',
      'Evaluation',
      'Vote',
      'Signal',
      'SignalAck',
      'Progress',
      'TaskUpdate',
      'ToolCall',
    ];
    const odd = ['PolicyCommitmentEvaluated', 'Commitment', '__proto__', 'constructor'];
    const names =
      'proposalId vote confidence reason reasons action signalType progress total message encoding json llmCall supersedes';
    const fields = fc.dictionary(
      fc.constantFrom(...names.split(' ')),
      fc.oneof(fc.jsonValue(), fc.constant('json')),
    );
    const message = fc.tuple(
      fc.constantFrom('ada', '__proto__'),
      fc.constantFrom(...types, ...odd),
      fields,
      fields,
    );
    fc.assert(
      fc.property(fc.array(message), (messages) => {
        const journal = journalOf([
          sessionSeen(),
          ...messages.map((parts, index) => messageSeen(index + 1, ...parts)),
        ]);
        expect(runStateSchema.safeParse(stateOf(journal)).error).toBeUndefined();
      }),
      SEEDED,
    );
  });
});
