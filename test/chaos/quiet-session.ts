import { eventOf } from '../support/api';
import { outsideDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';
import type { Cluster } from './cluster';
import type { Outcome } from './stages';
import type { Witness } from './witness';

/** Kills for good the worker that watches a quiet session, which is then decided. */
export async function loseQuietWatcher(cluster: Cluster, { client }: Witness): Promise<Outcome> {
  const { behind } = cluster;
  const { runId } = await client.startRun(outsideDescriptor());
  await behind.open(runId);
  await eventOf(client, runId, 'proposal.created');
  await until(async () => {
    const { events } = await behind.temporal.workflow.getHandle(runId).fetchHistory();
    return events!.some(
      (e) => e.workflowExecutionSignaledEventAttributes?.signalName === 'watching',
    );
  });

  const watcher = cluster.workers.shift()!;
  cluster.workers.push(await cluster.add('worker'));
  cluster.agentProcesses();
  await watcher.process.kill('SIGKILL');
  const killedAt = Date.now();
  await behind.commit(runId);
  const { status } = await client.finished(runId);
  const faults = status === 'completed' ? [] : [`${runId} is ${status}`];
  return { recoveryMs: Date.now() - killedAt, faults };
}
