import { prepareClone, prepareRetry } from '../../api/routes/runs/rerun';
import { failure } from '../../lib/run/ending';
import type { RunHeader } from '../../lib/run/header';
import { note } from '../../lib/run/observation';
import type { Catalog } from '../../lib/scenario/catalog';
import { journalOf, sampleHeader, sessionSeen } from '../support/sample-runs';

const request = { scenarioRef: 'sample/panel@1.0.0' };
const packWith = (ttlMs: number) =>
  ({ compile: () => ({ plan: sampleHeader({ ttlMs }).plan }) }) as unknown as Catalog;
const unchanged = packWith(60_000);

/** A run that ended because the agent of `seat` gave up. */
function failedRun(seat: string, parts: Partial<RunHeader> = {}, code = 'AGENT_FAILED') {
  const subject = { kind: 'participant', id: seat };
  const gaveUp = note('failed', { type: 'participant.failed', subject, data: {} });
  const journal = journalOf([sessionSeen(), gaveUp], sampleHeader({}, { request, ...parts }));
  journal.intendedEnding = failure(code, 'It gave up.');
  journal.observe({ kind: 'ended', at: '' });
  return journal;
}

test('a retry reuses the retried run and its sources, and steps only while the plan is equal', () => {
  const first = failedRun('ada');
  first.header.plan.descriptor.execution!.idempotencyKey = 'once';
  const second = failedRun('bob', prepareRetry(unchanged, first, { recompile: true }));
  expect(second.header.reuse).toEqual([
    { runId: first.header.runId, exceptSeats: ['ada'], isSamePlan: true },
  ]);

  const third = failedRun('ada', prepareRetry(packWith(5), second, { recompile: true }));
  expect(prepareRetry(unchanged, third, {}).reuse).toEqual([
    { runId: third.header.runId, exceptSeats: ['ada'], isSamePlan: true },
    { runId: second.header.runId, exceptSeats: ['bob'], isSamePlan: false },
    { runId: first.header.runId, exceptSeats: ['ada'], isSamePlan: false },
  ]);
});

test('the replies of a seat that the budget stopped are reused', () => {
  const { reuse } = prepareRetry(unchanged, failedRun('ada', {}, 'BUDGET_EXCEEDED'), {});
  expect(reuse).toMatchObject([{ exceptSeats: [] }]);
});

test('only the latest 20 runs are sources, and a fresh retry or a clone has none', () => {
  const chain = [failedRun('ada')];
  while (chain.length < 25) chain.unshift(failedRun('ada', prepareRetry(unchanged, chain[0]!, {})));
  const latest = chain[0]!;
  expect(prepareRetry(unchanged, latest, {}).reuse?.map(({ runId }) => runId)).toEqual(
    chain.slice(0, 20).map(({ header }) => header.runId),
  );
  expect(prepareRetry(unchanged, latest, { fresh: true }).reuse).toBeUndefined();
  expect(prepareClone(unchanged, latest).reuse).toBeUndefined();
});
