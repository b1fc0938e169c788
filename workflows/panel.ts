import { ActivityCancellationType, condition, workflowInfo } from '@temporalio/workflow';
import { panelQueue } from '../lib/temporal/contract';
import { atLength } from './activity-options';
import { holdsFor, interruptible } from './interruptible';
import type { ScenarioRun } from './run';

/** A short pause is cheaper to sit out than to restart the agents after. */
const REST_AFTER_MS = 5000;

/** Resolves when a worker has room for the whole panel. Until then the run is `queued`. */
export async function hostAgents(run: ScenarioRun): Promise<void> {
  run.alongside(keepHosted(run));
  await condition(() => run.progress.status !== 'queued');
}

/** Agents that can do nothing for now are stopped, which frees their place for another run. */
async function keepHosted(run: ScenarioRun): Promise<void> {
  const { seats } = run.header.plan.scenario;
  const names = seats.filter(({ kind }) => kind === 'hosted').map((seat) => seat.participantId);
  const activities = atLength(`Host ${names.join(', ')}`.slice(0, 100), {
    taskQueue: panelQueue(workflowInfo().taskQueue),
    // The next panel must not start while this one's agents are still alive.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
  const isIdle = (): boolean => run.progress.status === 'suspended';

  while (!run.isOver) {
    const isResting = await interruptible(
      () => activities.hostAgents(run.header),
      () => holdsFor(isIdle, REST_AFTER_MS),
    );
    if (!isResting) return;
    await condition(() => run.isOver || !isIdle());
  }
}
