import { eventOf } from '../support/api';
import { externalDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';
import type { Cluster } from './cluster';
import type { RunChecker } from './run-checker';
import type { Outcome } from './stages';

/** Kills the worker that observes an idle session, without a restart, then commits the session. */
export async function killIdleObserver(cluster: Cluster, { client }: RunChecker): Promise<Outcome> {
  const direct = cluster.direct;
  const { runId } = await client.startRun(externalDescriptor());
  await direct.open(runId);
  await eventOf(client, runId, 'proposal.created');
  await until(async () => {
    const { events } = await direct.temporal.workflow.getHandle(runId).fetchHistory();
    return events!.some(
      (e) => e.workflowExecutionSignaledEventAttributes?.signalName === 'watching',
    );
  });

  const watcher = cluster.workers.shift()!;
  cluster.workers.push(await cluster.add('worker'));
  cluster.agentProcesses();
  await watcher.process.kill('SIGKILL');
  const killedAt = Date.now();
  await direct.commit(runId);
  const { status } = await client.finished(runId);
  const faults = status === 'completed' ? [] : [`${runId} is ${status}`];
  return { recoveryMs: Date.now() - killedAt, faults };
}
