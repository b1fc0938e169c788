import { Client, isGrpcServiceError, ServiceError } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import { DefaultLogger, NativeConnection, Runtime, type LogEntry } from '@temporalio/worker';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import { ConveneError, messageOf } from '../util/errors';
import { ensureSearchAttributes } from './search-attributes';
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
/** The gRPC statuses of a server that is down or overwhelmed. */
const OUTAGE_STATUSES = [1, 2, 4, 8, 14];

function unavailable({ TEMPORAL_ADDRESS }: Config, cause: unknown): ConveneError {
  const message = `Temporal at ${TEMPORAL_ADDRESS} is unavailable: ${messageOf(cause)}`;
  return new ConveneError('TEMPORAL_UNAVAILABLE', message, { cause });
}

/** The connection reads no proxy variable. */
export async function openConnection(config: Config, log: Logger): Promise<NativeConnection> {
  const address = config.TEMPORAL_ADDRESS;
  if (!address) throw new ConveneError('INVALID_CONFIG', 'TEMPORAL_ADDRESS is not set.');
  forwardSdkLogs(log);
  const settings = { address, tls: tlsFor(config), apiKey: config.TEMPORAL_API_KEY };
  return NativeConnection.connect(settings).catch((cause: unknown) => {
    throw unavailable(config, cause);
  });
}

export async function connectTemporal(config: Config, log: Logger): Promise<Temporal> {
  const namespace = config.TEMPORAL_NAMESPACE;
  const dataConverter = dataConverterFor(config);
  const connection = await openConnection(config, log);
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
        throw isOutage ? unavailable(config, cause) : error;
      }
    },
  };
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
