import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { Worker, type WorkerOptions } from '@temporalio/worker';
import { createActivities } from '../activities';
import { startActionDispatcher } from '../lib/actions/dispatcher';
import { startArpDispatcher } from '../lib/arp/dispatcher';
import { packageRoot } from '../lib/config/paths';
import { startGateway } from '../lib/gateway';
import type { GatewayDeps } from '../lib/gateway/deps';
import { createAgentHosts } from '../lib/hosting/agent-hosts';
import { openDispatchers } from '../lib/models/proxy';
import type { RemoteDeps, ToolDeps } from '../lib/panel/seat-context';
import type { Services } from '../lib/services';
import { openFeeds } from '../lib/session/feeds';
import { backtestPanelQueue, panelQueue } from '../lib/temporal/contract';
import { sendNote } from '../lib/temporal/run-control';
import { createToolPool } from '../lib/tools/pool';
import { startDispatcher } from '../lib/webhooks/dispatcher';
import { startRevocationPolling } from './arp-revocations';
import { createDrain } from './drain';
import { backtestSlotsOf, withSharedSlots } from './panel-slots';
import { startPreWarming } from './pre-warm';
import { restorePolicies } from './restore-policies';
import { startRetention } from './retention';
import { startTerminatedRunSweeper } from './terminated-run-sweeper';
import { startWorkerLiveness } from './worker-liveness';

export interface RunningWorker {
  /**
   * Accepts no new panel, gives running panels `DRAIN_MS` to decide, then leaves the rest to other
   * workers.
   */
  stop(): Promise<void>;
}

const DRAIN_MS = 5000;

/** Each waiting run holds one observer activity, which costs little more than a gRPC stream. */
const MAX_OBSERVERS = 20_000;

export async function startWorker(
  services: Services &
    Pick<GatewayDeps, 'interceptCall'> &
    Pick<RemoteDeps, 'interceptRemote'> &
    Pick<ToolDeps, 'interceptTool'>,
): Promise<RunningWorker> {
  const { config, log, temporal, runtime } = services;
  const gateway = await startGateway({
    ...services,
    defaultModel: config.CONVENE_MODEL,
    sendNote: (runId, note) => sendNote(temporal, runId, note),
  });
  const hosts = createAgentHosts({ ...services, gateway });
  const feeds = openFeeds(runtime, log, (closing) => void restorePolicies(services, closing));
  const dispatcher = startDispatcher(services);
  const actionDispatcher = startActionDispatcher(services);
  const arpDispatcher = startArpDispatcher(services);
  const dispatcherFor = openDispatchers(process.env);
  const toolPool = createToolPool({ ...services, dispatcherFor });
  const workerServices = {
    ...services,
    workerId: randomUUID(),
    hosts,
    gateway,
    feeds,
    dispatcher,
    actionDispatcher,
    arpDispatcher,
    dispatcherFor,
    toolPool,
  };
  const { hostAgents, ...activities } = createActivities(workerServices);
  const drain = createDrain(services.store);
  const bundle = `workflow-bundle${config.CONVENE_PAYLOAD_KEYS ? '-encrypting' : ''}.js`;
  const common = {
    connection: temporal.connection,
    namespace: config.TEMPORAL_NAMESPACE,
    dataConverter: temporal.dataConverter,
    // The activities limit their own heartbeat rate.
    maxHeartbeatThrottleInterval: '1s',
  } satisfies Partial<WorkerOptions>;

  const hosting = { hostAgents: withSharedSlots(config.CONVENE_MAX_RUNS, drain.track(hostAgents)) };
  const createPanelWorker = (taskQueue: string, slots: number): Promise<Worker> =>
    Worker.create({
      ...common,
      taskQueue,
      activities: hosting,
      maxConcurrentActivityTaskExecutions: slots,
      shutdownGraceTime: DRAIN_MS,
    });

  const [runs, ...panels] = await Promise.all([
    Worker.create({
      ...common,
      taskQueue: temporal.taskQueue,
      workflowBundle: { codePath: path.join(packageRoot, 'dist', bundle) },
      activities,
      maxConcurrentActivityTaskExecutions: MAX_OBSERVERS,
      // Enough for the runs that have a panel. A queued or waiting run is cheap to replay.
      maxCachedWorkflows: Math.max(100, 4 * config.CONVENE_MAX_RUNS),
      // How long a run waits for the worker that last had it, which may be dead.
      stickyQueueScheduleToStartTimeout: '2s',
    }),
    createPanelWorker(panelQueue(temporal.taskQueue), config.CONVENE_MAX_RUNS),
    createPanelWorker(
      backtestPanelQueue(temporal.taskQueue),
      backtestSlotsOf(config.CONVENE_MAX_RUNS),
    ),
  ]);
  // A worker fails only for a fatal reason, and the unhandled rejection then ends the process.
  const [runsDone, panelsDone] = [runs.run(), Promise.all(panels.map((each) => each.run()))];
  const stopPreWarming = startPreWarming(workerServices);
  const stopSweeper = startTerminatedRunSweeper(workerServices);
  const stopLiveness = startWorkerLiveness(workerServices);
  const stopRetention = startRetention(services);
  const stopPolling = startRevocationPolling(services);

  return {
    async stop() {
      await Promise.all([stopPreWarming(), stopSweeper(), stopRetention(), stopPolling()]);
      const drained = drain.waitForRuns(AbortSignal.timeout(DRAIN_MS));
      for (const worker of panels) worker.shutdown();
      await Promise.all([panelsDone, drained]);
      runs.shutdown();
      await runsDone;
      const dispatchers = [dispatcher, actionDispatcher, arpDispatcher];
      await Promise.all([stopLiveness(), ...dispatchers.map((each) => each.stop())]);
      feeds.close();
      await Promise.all([hosts.close(), gateway.close(), toolPool.close()]);
    },
  };
}
