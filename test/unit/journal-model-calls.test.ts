import { callNote, waitingNote } from '../../lib/gateway/call-events';
import { formatCost, formatUsd } from '../../lib/run/cost';
import { describeEvent } from '../../lib/run/describe-event';
import { emptyState, foldEvents } from '../../lib/run/fold';
import type { Journal } from '../../lib/run/journal';
import { metricsOf } from '../../lib/run/metrics';
import { note, type Observation } from '../../lib/run/observation';
import { toRunRecord } from '../../lib/run/record';
import { spansOf } from '../../lib/run/spans';
import { runStateSchema } from '../../lib/run/state';
import { sampleCall } from '../support/sample-calls';
import {
  decidedRun,
  journalOf,
  messageSeen,
  sampleHeader,
  sessionSeen,
} from '../support/sample-runs';

const stateOf = ({ header, events }: Journal) => foldEvents(emptyState(header.runId), events);
const opened = (...observations: Observation[]) => journalOf([sessionSeen(), ...observations]);
const expired: Observation = { kind: 'ended', at: '', state: 'SESSION_STATE_EXPIRED' };
const failure = { status: 'failed', error: { code: 'MODEL_FAILED', message: 'Bad key.' } } as const;

function ownReport(sender: string, listPriceUsd: number | null): Observation {
  const usage = { promptTokens: 1000, completionTokens: 100 };
  const seen = messageSeen(
    undefined,
    sender,
    'Signal',
    { signalType: 'llm.call.completed' },
    usage,
  );
  return seen.kind === 'message' ? { ...seen, message: { ...seen.message, listPriceUsd } } : seen;
}

describe("an agent's own usage report", () => {
  test('has the flat price in journal version 1', () => {
    const journal = decidedRun(sampleHeader({}, { journalVersion: 1 }));
    const flat = { estimatedCostUsd: 0.0013, unpricedCalls: 0 };
    expect(stateOf(journal).llm.totals).toMatchObject(flat);
    expect(toRunRecord(journal).metadata).toMatchObject(flat);
  });

  test("has its model's price, or none", () => {
    const { calls } = stateOf(opened(ownReport('ada', 0.5), ownReport('ada', null))).llm;
    expect(calls.map((call) => call.estimatedCostUsd)).toEqual([0.5, undefined]);
  });

  test("is ignored once the gateway has reported that seat's calls", () => {
    const call = sampleCall();
    const journal = opened(callNote(call), ownReport('ada', 0.5), ownReport('bob', 0.5));
    expect(stateOf(journal).llm.calls).toMatchObject([
      { participantId: 'ada', callId: call.id, reused: false, totalTokens: 42 },
      { participantId: 'bob', messageId: expect.any(String) },
    ]);
    expect(toRunRecord(journal).metadata).toMatchObject({
      modelCallCount: 2,
      estimatedCostUsd: 0.75,
    });
  });
});

test.each([
  { costs: [], inRecord: 0, sum: 0, unpricedCalls: 0, shown: '$0.00' },
  { costs: [0.25, 0.5], inRecord: 0.75, sum: 0.75, unpricedCalls: 0, shown: '$0.75' },
  { costs: [0.25, null], inRecord: 0.25, sum: 0.25, unpricedCalls: 1, shown: 'at least $0.25' },
  { costs: [null, null], inRecord: undefined, sum: 0, unpricedCalls: 2, shown: 'unknown' },
  { costs: [0, null], inRecord: undefined, sum: 0, unpricedCalls: 1, shown: 'unknown' },
])('calls that cost $costs add up to $shown', ({ costs, inRecord, sum, unpricedCalls, shown }) => {
  const journal = opened(...costs.map((costUsd) => callNote(sampleCall({ costUsd }))));
  const { metadata } = toRunRecord(journal);
  expect(metadata).toMatchObject({ estimatedCostUsd: inRecord, unpricedCalls });
  expect(formatCost(metadata)).toBe(shown);
  for (const totals of [metricsOf(journal), stateOf(journal).llm.totals]) {
    expect(totals).toMatchObject({ estimatedCostUsd: sum, unpricedCalls });
    expect(formatCost(totals)).toBe(shown);
  }
});

test('a small cost keeps its significant digits', () => {
  expect([2e-8, 0.00001234, 0.0013, 0.09999, 1234.567].map(formatUsd)).toEqual([
    '$0.00000002',
    '$0.0000123',
    '$0.0013',
    '$0.10',
    '$1234.57',
  ]);
});

describe('a run that waits', () => {
  const call = sampleCall();
  const limited = waitingNote(call, 'Rate limit reached', 2);

  test('says for what, in its record and its state alike, until that is over', () => {
    const other = sampleCall({ seat: 'chair' });
    const subject = { kind: 'participant', id: 'bob' };
    const steps: [Observation, string[]][] = [
      [waitingNote(call, 'Queued', 1), ['ada model Queued']],
      [limited, ['ada model Rate limit reached']],
      [waitingNote(other, 'Slow', 1), ['ada model Rate limit reached', 'chair model Slow']],
      [callNote(call), ['chair model Slow']],
      [
        note('ask', { type: 'approval.requested', subject, data: {} }),
        ['chair model Slow', 'bob person The ballot has not been cast yet.'],
      ],
      [messageSeen(1, 'chair', 'Proposal'), ['bob person The ballot has not been cast yet.']],
      [messageSeen(2, 'bob', 'Vote', { vote: 'APPROVE' }), []],
      [waitingNote(other, 'Slow', 2), ['chair model Slow']],
      [callNote({ ...other, ...failure }), []],
      [waitingNote(sampleCall(), 'Slow', 1), ['ada model Slow']],
      [expired, []],
    ];
    const journal = opened();
    for (const [observation, expected] of steps) {
      journal.observe(observation);
      const { waitingFor } = runStateSchema.parse(stateOf(journal));
      expect(waitingFor.map((w) => `${w.participantId} ${w.kind} ${w.reason}`)).toEqual(expected);
      expect(toRunRecord(journal).waitingFor).toEqual(waitingFor);
    }
  });

  test('quotes the wait when it expires', () => {
    expect(opened(limited, expired).progress.error?.message).toContain(
      'ada was waiting for small: Rate limit reached. Nothing came from',
    );
    expect(opened(limited, callNote(call), expired).progress.error?.message).not.toMatch(/waiting/);
  });
});

test("the gateway's events are described, and each call that ended has a span", () => {
  const journal = opened(
    waitingNote(sampleCall(), 'Overloaded', 1),
    callNote(sampleCall()),
    callNote(sampleCall({ costUsd: null })),
    callNote(sampleCall({ costUsd: 0, reused: true })),
    callNote(sampleCall(failure)),
  );
  expect(journal.events.slice(-5).map(describeEvent)).toEqual([
    'ada is waiting for small – Overloaded',
    'ada: small 42 tokens, $0.25',
    'ada: small 42 tokens, cost unknown',
    'ada: small reused from an earlier run',
    'ada: small failed with MODEL_FAILED – Bad key.',
  ]);
  const spans = spansOf(journal.events);
  expect(spans.filter(({ operation }) => operation === 'llm.call')).toMatchObject(
    ['ok', 'ok', 'ok', 'error'].map((status) => ({
      participantId: 'ada',
      detail: 'small',
      status,
    })),
  );
  expect(stateOf(journal).trace.spanCount).toBe(spans.length);
});
