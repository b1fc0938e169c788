import { temporal } from '@temporalio/proto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { RELEASES, sampleOf } from '../support/releases';
import { workflowBundle } from '../support/time-skipping';

const { History } = temporal.api.history.v1;

function historiesOf(
  release: string,
): { workflowId: string; history: temporal.api.history.v1.History }[] {
  return JSON.parse(sampleOf(release, 'histories.json').toString()).map((recorded: any) => ({
    ...recorded,
    history: History.fromObject(recorded.history),
  }));
}

async function errorsOf(histories: ReturnType<typeof historiesOf>): Promise<string[]> {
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
    const kinds = histories.map(
      ({ history }) =>
        history.events[0]!.workflowExecutionStartedEventAttributes!.workflowType!.name,
    );
    expect([...new Set(kinds)]).toEqual(
      expect.arrayContaining(['scenarioRun', 'scheduledRun', 'scenarioBatch', 'deliverWebhook']),
    );
    expect(await errorsOf(histories)).toEqual([]);
  },
);

test('a history whose steps differ from the code does not replay', async () => {
  const steps = ({ history }: ReturnType<typeof historiesOf>[number]) =>
    history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
  const altered = historiesOf(RELEASES[0]!).find((recorded) => steps(recorded).length > 0)!;
  steps(altered)[0]!.activityType!.name = 'somethingElse';
  expect(await errorsOf([altered])).toEqual([expect.stringMatching(/somethingElse/)]);
});
