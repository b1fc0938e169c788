import { temporal } from '@temporalio/proto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { toWireEvent, type RunEvent } from '../../lib/run/event';
import { historyFixture, readSample, RELEASES } from '../support/releases';
import {
  ADDS_AN_EVENT,
  bundleForReplay,
  editBundle,
  replay,
  withNextJournalVersion,
  type RecordedHistory,
} from '../support/replay';
import { workflowBundle } from '../support/time-skipping';

const { History } = temporal.api.history.v1;

function historiesOf(
  release: string,
): { workflowId: string; history: temporal.api.history.v1.History }[] {
  return JSON.parse(readSample(release, 'histories.json').toString()).map((recorded: any) => ({
    ...recorded,
    history: History.fromObject(recorded.history),
  }));
}

async function replayErrors(histories: ReturnType<typeof historiesOf>): Promise<string[]> {
  const errors = [];
  for await (const { error } of Worker.runReplayHistories({ workflowBundle }, histories)) {
    if (error) errors.push(error.message);
  }
  return errors;
}

beforeAll(() => {
  Runtime.install({
    logger: new DefaultLogger('ERROR'),
    telemetryOptions: { logging: { filter: 'off' } },
  });
});

test.each(RELEASES)(
  "every kind of workflow that %s recorded replays on today's code",
  async (release) => {
    const histories = historiesOf(release);
    const types = histories.map(
      ({ history }) =>
        history.events[0]!.workflowExecutionStartedEventAttributes!.workflowType!.name,
    );
    expect([...new Set(types)]).toEqual(
      expect.arrayContaining(['scenarioRun', 'scheduledRun', 'scenarioBatch', 'deliverWebhook']),
    );
    expect(await replayErrors(histories)).toEqual([]);
  },
);

test('a history whose steps differ from the code does not replay', async () => {
  const steps = ({ history }: ReturnType<typeof historiesOf>[number]) =>
    history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
  const altered = historiesOf(RELEASES[0]!).find((recorded) => steps(recorded).length > 0)!;
  steps(altered)[0]!.activityType!.name = 'somethingElse';
  expect(await replayErrors([altered])).toEqual([expect.stringMatching(/somethingElse/)]);
});

describe('the events of a replayed run', () => {
  type StoredRuns = { run: { id: string }; events: RunEvent[] }[];

  let bundle: string;
  beforeAll(() => {
    bundle = bundleForReplay();
  });

  /**
   * The stores of 0.1.0 hold other runs than its histories do. The events for those histories come
   * from replaying them once on the code of 0.1.0.
   */
  const storedRunsOf = (release: string): StoredRuns =>
    release === '0.1.0'
      ? historyFixture('0.1.0-events')
      : JSON.parse(readSample(release, 'sqlite-answers.json').toString());

  const runsIn = (histories: RecordedHistory[]) =>
    histories.filter(
      ({ history }) =>
        history.events![0]!.workflowExecutionStartedEventAttributes!.workflowType!.name ===
        'scenarioRun',
    );

  async function expectStoredEvents(
    code: string,
    histories: RecordedHistory[],
    storedRuns: StoredRuns,
  ) {
    const runs = runsIn(histories);
    const runIds = [...new Set(runs.map(({ workflowId }) => workflowId))];
    expect(runIds.sort()).toEqual(storedRuns.map(({ run }) => run.id).sort());

    const { errors, events } = await replay(code, runs);
    for (const { run, events: stored } of storedRuns)
      expect(events[run.id]?.map(toWireEvent)).toEqual(stored.map(toWireEvent));
    expect(errors).toEqual([]);
  }

  test.each(RELEASES)('are exactly those that %s stored', (release) =>
    expectStoredEvents(bundle, historiesOf(release), storedRunsOf(release)),
  );

  test('are exactly those that 0.1.0 stored for a run that continued as new', async () => {
    const { histories, answers: storedRuns } = historyFixture('0.1.0-continued');
    const executions: RecordedHistory[] = histories.map((recorded: any) => ({
      ...recorded,
      history: History.fromObject(recorded.history),
    }));
    const continued = executions.filter(
      ({ history }) => history.events!.at(-1)!.workflowExecutionContinuedAsNewEventAttributes,
    );
    expect([executions.length, continued.length]).toEqual([2, 1]);
    await expectStoredEvents(bundle, executions, storedRuns);
    await expectStoredEvents(withNextJournalVersion(bundle), executions, storedRuns);
  });

  test('stay the same when a later journal version adds an event', () =>
    expectStoredEvents(
      withNextJournalVersion(bundle),
      historiesOf('0.1.0'),
      storedRunsOf('0.1.0'),
    ));

  test("are as many for 0.1.0 as its store reported in each run's history", () => {
    const reported = runsIn(historiesOf('0.1.0')).map(({ workflowId, history }) => {
      const lastSeqs = history.events!.flatMap(({ markerRecordedEventAttributes: marker }) => {
        const result = Buffer.from(marker?.details?.result?.payloads?.[0]?.data ?? []).toString();
        return result.includes('lastSeq') ? [JSON.parse(result).lastSeq] : [];
      });
      return [workflowId, lastSeqs.at(-1)];
    });
    const expected = storedRunsOf('0.1.0').map(({ run, events }) => [run.id, events.length]);
    expect(Object.fromEntries(expected)).toEqual(Object.fromEntries(reported));
  });

  test.each([
    ['drops an event', ADDS_AN_EVENT, ''],
    ['adds an event', ADDS_AN_EVENT, '$& $&'],
    ["changes an event's data", /status: 'opened'/, "status: 'open'"],
  ])('fail the comparison if the journal %s', async (_, pattern, replacement) => {
    const edited = editBundle(bundle, pattern, replacement);
    // In a decided run, an extra write would also crash the workflow on the receipt step's result.
    const cancelled = storedRunsOf('0.1.0').find(
      ({ events }) => events.at(-1)!.type === 'run.cancelled',
    )!;
    const histories = historiesOf('0.1.0').filter((h) => h.workflowId === cancelled.run.id);
    await expect(expectStoredEvents(edited, histories, [cancelled])).rejects.toThrow(
      /session\.stream\.opened|"opened"/,
    );
  });
});
