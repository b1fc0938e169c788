import fc from 'fast-check';
import { emptyState, foldEvents } from '../../lib/run/fold';
import type { Observation } from '../../lib/run/observation';
import { spansOf } from '../../lib/run/spans';
import {
  admitted,
  journalOf,
  messageSeen,
  sampleHeader,
  sampleMessages,
  sessionSeen,
} from '../support/sample-runs';

const START = Date.parse('2026-01-01T00:00:00Z');
const iso = (ms: number) => new Date(START + ms).toISOString();
const session = (fields = {}) =>
  sessionSeen({ startedAtUnixMs: START + 150, expiresAtUnixMs: START + 9000, ...fields });
const modelCall = (latencyMs: number) =>
  messageSeen(undefined, 'ada', 'Signal', { signalType: 'llm.call.completed' }, { latencyMs });

function eventsOf(timeline: [number, Observation][]) {
  const observations = timeline.map(([ms, observation]) => ({ ...observation, at: iso(ms) }));
  return journalOf(observations, sampleHeader({}, { createdAt: iso(0) })).events;
}

const waterfall = (timeline: [number, Observation][]) =>
  spansOf(eventsOf(timeline)).map(({ participantId, operation, startedAt, durationMs, status }) =>
    [participantId, operation, `${Date.parse(startedAt) - START}+${durationMs}`, status]
      .join(' ')
      .trim(),
  );

test('each step lasts from what it answers to its own message', () => {
  expect(
    waterfall([
      [100, admitted()],
      [150, session()],
      [160, messageSeen(1, 'chair', 'Proposal')],
      [300, modelCall(120)],
      [310, messageSeen(2, 'ada', 'Evaluation')],
      [500, messageSeen(3, 'bob', 'Evaluation')],
      [510, messageSeen(4, 'ada', 'Vote')],
      [540, messageSeen(5, 'bob', 'Vote')],
      [600, messageSeen(6, 'chair', 'Commitment')],
    ]),
  ).toEqual([
    'run 0+600 ok',
    'queue 0+100 ok',
    'session.open 100+50 ok',
    'chair Proposal 150+10 ok',
    'ada llm.call 180+120 ok',
    'ada Evaluation 160+150 ok',
    'bob Evaluation 160+340 ok',
    'ada Vote 500+10 ok',
    'bob Vote 500+40 ok',
    'chair Commitment 540+60 ok',
  ]);
});

test("a suspension is its own span, and does not count as an agent's time", () => {
  expect(
    waterfall([
      [150, session()],
      [200, session({ state: 'SESSION_STATE_SUSPENDED' })],
      [900, session({ expiresAtUnixMs: START + 9700 })],
      [950, messageSeen(1, 'ada', 'Evaluation')],
    ]),
  ).toEqual([
    'run 0+950 running',
    'queue 0+150 ok',
    'session.open 150+0 ok',
    'suspended 200+700 ok',
    'ada Evaluation 900+50 ok',
  ]);
});

test('a failure marks the step that it cut short', () => {
  expect(
    waterfall([
      [100, admitted()],
      [400, { kind: 'ended', at: '' }],
    ]),
  ).toEqual(['run 0+400 error', 'queue 0+100 ok', 'session.open 100+300 error']);
});

test('at any point of any run, spans lie within it and are as many as its state says', () => {
  const steps = fc.tuple(
    fc.nat(2000),
    fc.oneof(
      fc.constantFrom(admitted(), session(), ...sampleMessages()),
      fc.double().map(modelCall),
    ),
  );
  const holds = fc.property(fc.array(steps, { maxLength: 20 }), (timeline) => {
    const events = eventsOf(timeline);
    const spans = spansOf(events);
    const { trace } = foldEvents(emptyState('run'), events);
    expect(trace).toMatchObject({ spanCount: spans.length, lastSpanId: spans.at(-1)!.spanId });
    expect(new Set(spans.map(({ spanId }) => spanId)).size).toBe(spans.length);
    for (const { startedAt, durationMs } of spans) {
      const from = Date.parse(startedAt) - START;
      expect(Math.min(from, durationMs)).toBeGreaterThanOrEqual(0);
      expect(from + durationMs).toBeLessThanOrEqual(spans[0]!.durationMs);
    }
  });
  fc.assert(holds, { seed: 5, numRuns: 100 });
});
