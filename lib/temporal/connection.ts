import { Client, isGrpcServiceError, ServiceError } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import { DefaultLogger, NativeConnection, Runtime, type LogEntry } from '@temporalio/worker';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import { ConveneError, messageOf } from '../util/errors';
import { ATTRIBUTE_NAMES } from './contract';
import { dataConverterFor, tlsFor } from './security';

export interface Temporal {
  /** Shared with this process's worker, which lets a new run skip the task queue. */
  connection: NativeConnection;
  client: Client;
  /** Has a codec when payloads are encrypted. */
  dataConverter: DataConverter;
  taskQueue: string;
  /** Whether the namespace has our search attributes. Runs work without them. */
  isSearchable: boolean;
  /**
   * Makes client calls with a deadline, so that an outage promptly throws `TEMPORAL_UNAVAILABLE`.
   */
  call<Result>(work: (client: Client) => Promise<Result>): Promise<Result>;
}

const CALL_TIMEOUT_MS = 8000;
const KEYWORD_TYPE = 2;
/** The gRPC statuses of a server that is down or overwhelmed. */
const OUTAGE_STATUSES = [1, 2, 4, 8, 14];

export async function connectTemporal(config: Config, log: Logger): Promise<Temporal> {
  const { TEMPORAL_ADDRESS: address, TEMPORAL_NAMESPACE: namespace } = config;
  if (!address) throw new ConveneError('INVALID_CONFIG', 'TEMPORAL_ADDRESS is not set.');
  const unavailable = (cause: unknown): ConveneError => {
    const message = `Temporal at ${address} is unavailable: ${messageOf(cause)}`;
    return new ConveneError('TEMPORAL_UNAVAILABLE', message, { cause });
  };

  forwardSdkLogs(log);
  const dataConverter = dataConverterFor(config);
  const settings = { address, tls: tlsFor(config), apiKey: config.TEMPORAL_API_KEY };
  const connection = await NativeConnection.connect(settings).catch((cause: unknown) => {
    throw unavailable(cause);
  });
  const client = new Client({ connection, namespace, dataConverter });
  return {
    connection,
    client,
    dataConverter,
    taskQueue: config.TEMPORAL_TASK_QUEUE,
    isSearchable: await ensureSearchAttributes(connection, namespace, log),
    async call(work) {
      try {
        return await client.withDeadline(Date.now() + CALL_TIMEOUT_MS, () => work(client));
      } catch (error) {
        const cause = error instanceof ServiceError ? error.cause : error;
        const isOutage = isGrpcServiceError(cause) && OUTAGE_STATUSES.includes(cause.code);
        throw isOutage ? unavailable(cause) : error;
      }
    },
  };
}

async function ensureSearchAttributes(
  { operatorService }: NativeConnection,
  namespace: string,
  log: Logger,
): Promise<boolean> {
  try {
    const { customAttributes } = await operatorService.listSearchAttributes({ namespace });
    const missing = ATTRIBUTE_NAMES.filter((name) => !(name in customAttributes));
    if (missing.length === 0) return true;
    const searchAttributes = Object.fromEntries(missing.map((name) => [name, KEYWORD_TYPE]));
    await operatorService.addSearchAttributes({ namespace, searchAttributes });
    // New attributes take time to reach a whole cluster, which refuses starts that use them until
    // then.
    log.warn('added our search attributes to Temporal; runs will have them after a restart');
  } catch (err) {
    log.warn({ err }, `runs will not be searchable in Temporal by ${ATTRIBUTE_NAMES.join(', ')}`);
  }
  return false;
}

let isForwardingSdkLogs = false;

function forwardSdkLogs(log: Logger): void {
  if (isForwardingSdkLogs) return;
  isForwardingSdkLogs = true;
  function forward({ level, message, meta = {} }: LogEntry): void {
    const { taskToken, error, workflowId, runId, workflowRunId, ...fields } = meta as Record<
      string,
      unknown
    >;
    // The SDK's `runId` names an execution. Our `runId` is the workflow id.
    const entry = { ...fields, runId: workflowId, err: error };
    // The SDK's warnings are routine here: an activity is retried, or outlives its run.
    log[level === 'ERROR' ? 'error' : level === 'WARN' ? 'info' : 'debug'](entry, message);
  }
  Runtime.install({
    logger: new DefaultLogger(log.isLevelEnabled('debug') ? 'INFO' : 'WARN', forward),
    telemetryOptions: { logging: { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } },
    // The process decides when to stop, and in which order.
    shutdownSignals: [],
  });
}
