import { Context } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { journalVersionOf } from '../lib/run/header';
import { seatNote } from '../lib/run/observation';
import type { Seat } from '../lib/run/plan';
import { initialProgress, type RunProgress } from '../lib/run/progress';
import { isTerminal } from '../lib/run/status';
import { hadTimeToRespond, hostPanel, type SeatReport } from '../lib/session/hosted-agents';
import type { ScenarioHeader } from '../lib/session/opening';
import { findRun } from '../lib/store/runs/find';
import { AGENTS_IDLE } from '../lib/temporal/contract';
import { saveOutputs } from './agent-output';
import { runLongActivity } from './long-activity';
import { runPanelFile } from './panel-file';
import type { WorkerServices } from './worker-services';

/** Holds one of the worker's panel slots, from admitting the run until its agents stop. */
export async function hostAgents(services: WorkerServices, header: ScenarioHeader): Promise<void> {
  const { store, hosts } = services;
  const { runId, plan } = header;
  if (plan.scenario.panel) return runPanelFile(services, header, plan.scenario.panel);
  await runLongActivity(services, async ({ reporter, signal }) => {
    const progress = (await findRun(store, runId))?.progress ?? initialProgress();
    const seats = seatsToHost(header, progress);
    // After a worker's death, the store may be behind the run.
    const isRestart = progress.status !== 'queued' || Context.current().info.attempt > 1;
    await hosts.prepare(seats.map(({ agentRef }) => agentRef));
    reporter.add({ kind: 'admitted', at: new Date().toISOString() });
    await reporter.flush();

    const onFinished = (seat: Seat): void =>
      reporter.add(seatNote('participant.finished', seat.participantId));
    const reports = await hostPanel(services, header, { seats, isRestart, signal, onFinished });
    await saveOutputs(
      services,
      runId,
      reports.map(({ seat, ...report }) => ({ ...seat, ...report })),
    );

    const failed = reports.find(({ ending }) => ending === 'gave_up');
    if (!failed) {
      const { cancellationSignal } = Context.current();
      if (cancellationSignal.aborted && hadTimeToRespond(reports, services.feeds.connectedSince()))
        throw new CancelledFailure('The agents have nothing more to say.', [AGENTS_IDLE]);
      return;
    }
    // One cause, such as a missing key, often crashes several agents before the first gives up.
    const reported = journalVersionOf(header) >= 2 ? reports : [failed];
    for (const { seat, ending, hasCrashed } of reported) {
      if (ending === 'gave_up') reporter.add(seatNote('participant.failed', seat.participantId));
      else if (hasCrashed) reporter.add(seatNote('participant.crashed', seat.participantId));
    }
    await reporter.flush();
    throw failureOf(failed);
  });
}

function failureOf({ seat, failure = '', modelError }: SeatReport): ApplicationFailure {
  // A framework may bury the model's error in its own output, or drop it.
  const cause = modelError ? `Its model call failed: ${modelError.message}\n` : '';
  const message = `The agent "${seat.participantId}" gave up. ${cause}${failure}`;
  const code = modelError?.code === 'BUDGET_EXCEEDED' ? modelError.code : 'AGENT_FAILED';
  return ApplicationFailure.nonRetryable(message, code);
}

function seatsToHost({ plan }: ScenarioHeader, progress: RunProgress): Seat[] {
  // A workflow that was reset schedules this activity again for a run that has ended.
  if (isTerminal(progress.status)) return [];
  const finished = progress.participants.filter((tally) => tally.finished).map(({ id }) => id);
  const excluded = [...finished, ...(progress.revoked ?? [])];
  return plan.scenario.seats.filter(
    ({ kind, participantId }) => kind === 'hosted' && !excluded.includes(participantId),
  );
}
