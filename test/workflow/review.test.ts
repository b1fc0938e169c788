import { Context } from '@temporalio/activity';
import type { RunEvent } from '../../lib/run/event';
import type { Observation } from '../../lib/run/observation';
import { reviewNote } from '../../lib/run/panel/review';
import { observedSignal, RUN_WORKFLOW, runWorkflowOptions } from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { admitted, sampleHeader, sampleMessages, sessionSeen } from '../support/sample-runs';
import { timeSkipping } from '../support/time-skipping';

const DAY = 24 * 60 * 60 * 1000;
const harness = timeSkipping([
  'hostAgents',
  'openSession',
  'observeSession',
  'settleSession',
  'beginReview',
  'concludeReview',
  'reportNote',
  'recordEvents',
  'keepReceipt',
]);

/** Starts a run whose panel asks for a review of 90 days. The session's TTL is one hour. */
async function startReview(onTimeout?: string) {
  const header = sampleHeader({ ttlMs: DAY / 24 });
  header.plan.scenario!.panel = { review: { withinMs: 90 * DAY, notify: [] } } as any;
  const { runId } = header;
  const handle = harness.env.client.workflow.getHandle(runId);
  const report = (...observations: Observation[]) => handle.signal(observedSignal, observations);
  const events: RunEvent[] = [];
  let isSuspended = false;
  harness.activities = {
    // Time is skipped only while no activity runs, so the review must have cancelled this one.
    async observeSession() {
      const context = Context.current();
      await until(() => (context.heartbeat(), context.cancellationSignal.aborted));
      await context.cancelled;
    },
    beginReview: async () => void (isSuspended = true),
    reportNote: (_, note) => report(note),
    concludeReview: () => report(...sampleMessages('replace').slice(1)),
    settleSession: () =>
      report({ kind: 'ended', at: new Date().toISOString(), state: 'SESSION_STATE_CANCELLED' }),
    async recordEvents(append) {
      events.push(...append.events.filter(({ seq }) => seq > events.length));
      return { lastSeq: events.length };
    },
  };
  const options = { ...runWorkflowOptions(runId, header, false), taskQueue: harness.taskQueue };
  await harness.env.client.workflow.start(RUN_WORKFLOW, options);

  const start = await harness.env.currentTimeMs();
  const at = (day: number) => new Date(start + day * DAY).toISOString();
  const request = {
    ...{ outcome: 'refund', fields: {}, basis: 'vote', reason: '', rounds: 1, seats: [] },
    expiresAt: at(90),
    onTimeout: onTimeout && { outcome: onTimeout, fields: {} },
  };
  await report(admitted(), sessionSeen({ expiresAtUnixMs: start + DAY / 24 }), sampleMessages()[0]);
  // The test server fails a workflow task that cancels an activity as it ends.
  await until(async () =>
    (await handle.fetchHistory()).events!.some((e) => e.activityTaskCompletedEventAttributes),
  );
  await report({ ...reviewNote(runId, 'review.requested', request), at: at(0) });
  await until(() => isSuspended);

  return {
    handle,
    answerOn(day: number, by: string) {
      const answer = { answerId: by, by, via: 'key', outcome: 'replace', fields: {}, reason: '' };
      return { ...reviewNote(runId, 'review.answered', answer), at: at(day) };
    },
    report,
    /** Each event of the review, with its day. */
    timeline: () =>
      events
        .filter(({ type }) => type.startsWith('review.'))
        .map(({ type, ts }) => `${type} ${Math.round((Date.parse(ts) - start) / DAY)}`),
  };
}

test('a reminder goes out on day 45, and onTimeout decides on day 90', async () => {
  const run = await startReview('replace');
  expect(await run.handle.result()).toMatchObject({ outcome: 'replace', basis: 'timeout' });
  expect(run.timeline()).toEqual([
    'review.requested 0',
    'review.reminded 45',
    'review.timed_out 90',
  ]);
  expect((await run.handle.fetchHistory()).events!.length).toBeLessThan(100);
});

test('on day 89 the first of two answers still counts', async () => {
  const run = await startReview('replace');
  await harness.env.sleep(89 * DAY);
  await run.report(run.answerOn(89, 'first'), run.answerOn(89, 'second'));
  expect(await run.handle.result()).toMatchObject({ basis: 'review', review: { by: 'first' } });
  expect(run.timeline().at(-1)).toBe('review.answered 89');
});

test('an answer dated after the deadline is ignored, and without onTimeout the run fails', async () => {
  const run = await startReview();
  await run.report(run.answerOn(91, 'late'));
  await expect(run.handle.result()).rejects.toMatchObject({ cause: { type: 'REVIEW_TIMED_OUT' } });
  expect(run.timeline().at(-1)).toBe('review.timed_out 90');
});
