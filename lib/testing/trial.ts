// Runs one test's case as a trial, and waits for it without ever waiting for a person.
import { readFileSync } from 'node:fs';
import { describeWait } from '../run/model-waits';
import { describeChoice, describeFields, seatAnswerOf } from '../run/panel/describe';
import { SEAT_ANSWERED, type SeatResult } from '../run/panel/result';
import { waitingPeople } from '../run/people';
import type { RunPlan } from '../run/plan';
import { hasEnded, toRunRecord, type RunRecord, type StoredRun } from '../run/record';
import type { Catalog } from '../scenario/catalog';
import { runInputsOf, type TestCase } from '../scenario/panels/tests';
import type { Scenario } from '../scenario/reading/pack-files';
import { merge } from '../scenario/values';
import { variantOf } from '../scenario/variant';
import { readRunEventsOfType, readState } from '../store/events/read';
import { saveFile } from '../store/files';
import { waitForRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { requestCancel, startRun } from '../temporal/run-control';
import { ConveneError, messageOf } from '../util/errors';

export interface TrialDeps {
  store: Store;
  temporal: Temporal;
}

export interface Trial {
  record: RunRecord;
  /** One line for each answer of a seat, in the order of the seats. */
  answers: { seat: string; text: string; absence?: Pick<SeatResult, 'errorCode' | 'reason'> }[];
  /** Why the run was cancelled before its end. */
  stoppedBecause?: string;
}

export function compileTest(catalog: Catalog, scenario: Scenario, test: TestCase): RunPlan {
  const { templateId } = test;
  const request = { scenarioRef: scenario.ref, templateId, inputs: runInputsOf(test) };
  const { plan } = catalog.compiler()(variantOf(scenario, templateId), {
    ...request,
    mode: 'sandbox',
  });
  const external = plan.scenario.seats.find(({ kind }) => kind === 'external');
  if (external) {
    const message = `The seat ${external.participantId} is external, and no outside agent can join a test.`;
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  // Under `first`, the fields and the calls would depend on which seat is quickest.
  if (plan.scenario.panel?.decide.ask !== 'first') return plan;
  return merge(plan, { scenario: { panel: { decide: { ask: 'all' } } } });
}

/** Cancels the run if `signal` aborts, or if it needs a person's ballot. */
export async function runTrial(
  deps: TrialDeps,
  { runId, plan, files = {} }: { runId: string; plan: RunPlan } & Pick<TestCase, 'files'>,
  signal: AbortSignal,
): Promise<Trial> {
  const { store, temporal } = deps;
  for (const { path, ref } of Object.values(files))
    await saveFile(store, ref.mediaType, readFileSync(path));
  await startRun(deps, { runId, plan, trial: true });
  const isOver = (run: StoredRun): boolean =>
    hasEnded(run) || waitingPeople(run.progress).length > 0;
  const run = await waitForRun(store, runId, isOver, signal);
  const trial = { record: toRunRecord(run), answers: await answersOf(store, run) };
  if (hasEnded(run)) return trial;

  const [person] = waitingPeople(run.progress);
  const stoppedBecause = person
    ? `The run waits for the ballot of ${person.id}, and a test cannot wait for a person.`
    : [messageOf(signal.reason), ...(run.progress.modelWaits ?? []).map(describeWait)].join(' ');
  await requestCancel(temporal, runId, stoppedBecause);
  return { ...trial, stoppedBecause };
}

async function answersOf(store: Store, { header }: StoredRun): Promise<Trial['answers']> {
  const { runId, plan } = header;
  const line = (parts: unknown[], reason: string): string =>
    [parts.filter(Boolean).join(', '), reason].filter(Boolean).join(' – ');

  const answers = plan.scenario?.panel
    ? (await readRunEventsOfType(store, runId, SEAT_ANSWERED))
        .flatMap((event) => seatAnswerOf(event) ?? [])
        .map((answer) => {
          const round = answer.round > 1 && `round ${answer.round}`;
          const parts = [round, describeChoice(answer), describeFields(answer.fields)];
          const { seat, errorCode, reason } = answer;
          return {
            seat,
            text: line(parts, reason),
            ...(errorCode && { absence: { errorCode, reason } }),
          };
        })
    : ((await readState(store, runId)).decision.current?.proposals ?? []).map(
        ({ participantId, messageType, action, reasons }) => ({
          seat: participantId,
          text: line([...new Set([messageType, action])], reasons.join(' ')),
        }),
      );
  return (plan.scenario?.seats ?? []).flatMap(({ participantId }) =>
    answers.filter(({ seat }) => seat === participantId),
  );
}
