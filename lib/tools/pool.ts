// A worker's connections to MCP servers. Each is opened at its first use, and shared by all runs.
import type { Config } from '../config';
import type { Logger } from '../config/log';
import { openHostFolder, type HostFolder } from '../hosting/host-folder';
import type { Secrets } from '../remote/secrets';
import type { JsonObject } from '../run/json';
import { rejectOnAbort } from '../webhooks/address-guard';
import type { Connection, RpcResponse } from './connection';
import { ServerFailure } from './failure';
import type { HttpDeps } from './http';
import { versionOf, type Target } from './target';

export interface PoolRequest {
  target: Target;
  secrets: Secrets;
  method: string;
  params: JsonObject;
  signal: AbortSignal;
  /** Awaited once the server is connected. Throwing stops the request from being sent. */
  beforeSend?: () => Promise<void>;
}

export interface ToolPool {
  /** Makes one attempt. Rejects with a `ServerFailure`, or with the reason of the signal. */
  request(request: PoolRequest): Promise<RpcResponse>;
  close(): Promise<void>;
}

interface Entry {
  key: string;
  connection: Connection;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

const PING_TIMEOUT_MS = 10_000;
/** A server must last from a seat's list of tools to its calls, even if no host is kept warm. */
const MIN_IDLE_MS = 60_000;

export function createToolPool(deps: HttpDeps & { config: Config; log: Logger }): ToolPool {
  const { config, log } = deps;
  const current = new Map<string, Entry>();
  /** Also those that take no new request, and are closed when their last one ends. */
  const open = new Set<Entry>();
  let folder: HostFolder | undefined;
  let isClosed = false;
  const hostFolder = (): HostFolder => (folder ??= openHostFolder(config.CONVENE_DATA_DIR, log));

  async function acquire({ target, secrets }: PoolRequest): Promise<Entry> {
    const { connect } = await import('./connection.js');
    if (isClosed) throw new ServerFailure('The worker is stopping.');
    const key = versionOf(target);
    const known = current.get(key);
    if (known?.connection.isClosed()) retire(known);
    const entry = current.get(key) ?? {
      key,
      connection: connect(target, secrets, { ...deps, hostFolder }),
      users: 0,
    };
    current.set(key, entry);
    open.add(entry);
    entry.users += 1;
    clearTimeout(entry.idleTimer);
    return entry;
  }

  function release(entry: Entry): void {
    entry.users -= 1;
    if (entry.users > 0) return;
    if (current.get(entry.key) !== entry) return retire(entry);
    const idleMs = Math.max(config.CONVENE_HOST_IDLE_MS, MIN_IDLE_MS);
    entry.idleTimer = setTimeout(() => retire(entry), idleMs).unref();
  }

  function retire(entry: Entry): void {
    if (current.get(entry.key) === entry) current.delete(entry.key);
    if (entry.users === 0) void closeEntry(entry);
  }

  async function closeEntry(entry: Entry): Promise<void> {
    clearTimeout(entry.idleTimer);
    await entry.connection.close().catch(() => undefined);
    open.delete(entry);
  }

  /** A server that hangs would otherwise make every later seat wait for its timeout. */
  function retireIfHung(entry: Entry): void {
    const ping = entry.connection.request('ping', {}, AbortSignal.timeout(PING_TIMEOUT_MS));
    ping.catch(() => retire(entry));
  }

  return {
    async request(request) {
      const { method, params, signal, beforeSend } = request;
      const entry = await acquire(request);
      let wasSent = false;
      try {
        await rejectOnAbort(entry.connection.ready, signal);
        await beforeSend?.();
        wasSent = true;
        return await entry.connection.request(method, params, signal);
      } catch (error) {
        if (!(error instanceof ServerFailure)) {
          if (wasSent) retireIfHung(entry);
          throw error;
        }
        if (error.details.retryAfterMs === undefined) retire(entry);
        // A request that had no effect can be repeated for as long as the seat waits.
        const isHarmless = error.details.mayHaveRun && !wasSent;
        throw isHarmless ? new ServerFailure(error.message, { maxAttempts: Infinity }) : error;
      } finally {
        release(entry);
      }
    },
    async close() {
      isClosed = true;
      await Promise.all([...open].map(closeEntry));
      folder?.close();
    },
  };
}
