// The gateway makes every model call of a worker's agents, and records them and their steps.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { GatewayAccess } from '../hosting/bootstrap';
import type { ModelRequest } from '../models/types';
import { LOOPBACK } from '../process/ports';
import type { RunHeader } from '../run/header';
import { addSpend } from '../store/model-calls';
import { checkBudget } from './budget';
import { retryOnStore, type GatewayDeps } from './deps';
import { makeCall, type CallInput } from './make-call';
import { resolveAllowed, type AllowedModels, type BasePath } from './model-access';
import { createProviderQueues } from './provider-queues';
import { RunCalls } from './run-calls';
import { SeatCalls } from './seat';
import { createGatewayApp, type Caller } from './server';

export interface SeatOptions {
  participantId: string;
  agentRef: string;
  allowedModels: AllowedModels;
}

/** A seat's place in the gateway, for one start of its agent. */
export interface OpenSeat {
  access: GatewayAccess;
  calls: SeatCalls;
  /** Revokes the token. Calls in flight continue, for the seat's next start to receive. */
  close(): void;
}

export interface Gateway {
  url: string;
  openSeat(header: RunHeader, options: SeatOptions): OpenSeat;
  /**
   * A token for a resident agent that reads `CONVENE_MODEL_API_KEY` once for all its runs. It works
   * while the agent has a seat here. Its calls belong to no run, and so are not recorded.
   */
  residentToken(agentRef: string): string;
  /** Aborts the run's calls, and revokes its tokens. */
  endRun(runId: string): void;
  close(): Promise<void>;
}

/** Longer than the clients keep an idle connection, so that the client is the one to close it. */
const KEEP_ALIVE_MS = 120_000;

const newToken = (): string => `cvg-${randomBytes(24).toString('base64url')}`;

/** `defaultModel` is `CONVENE_MODEL`. */
export async function startGateway(
  deps: GatewayDeps & { defaultModel?: string },
): Promise<Gateway> {
  const runDeps = { ...deps, enqueue: createProviderQueues() };
  const runs = new Map<string, { calls: RunCalls; openSeats: number }>();
  const seats = new Map<string, SeatOptions & { calls: SeatCalls }>();
  const residentTokens = new Map<string, string>();

  const inputOf = (allowed: AllowedModels, path: BasePath, request: ModelRequest): CallInput => ({
    request,
    resolveModel: () => resolveAllowed(deps, allowed, path, String(request.body.model)),
  });

  const residentCaller: Caller = {
    async call(basePath, request, signal) {
      const { result } = await makeCall(inputOf(undefined, basePath, request), {
        enqueue: runDeps.enqueue,
        priority: 1,
        signal,
        beforeAttempt: () => retryOnStore(() => checkBudget(deps), signal),
      });
      const { costUsd } = result;
      if (costUsd) await retryOnStore(() => addSpend(deps.store.db, costUsd), signal);
      return result;
    },
  };

  function callerOf(token: string): Caller | undefined {
    const seat = seats.get(token);
    if (!seat) {
      const hasSeat = [...seats.values()].some((s) => residentTokens.get(s.agentRef) === token);
      return hasSeat ? residentCaller : undefined;
    }
    return {
      hasEnded: seat.calls.run.signal.aborted,
      seat: seat.calls,
      call: (basePath, request, abandoned) =>
        seat.calls.call(inputOf(seat.allowedModels, basePath, request), abandoned),
    };
  }

  const server = createGatewayApp(callerOf, deps.log).listen(0, LOOPBACK);
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  await once(server, 'listening');
  const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;

  async function forgetIfUnused(runId: string): Promise<void> {
    const run = runs.get(runId);
    if (!run || run.openSeats > 0) return;
    await run.calls.settled();
    if (run.openSeats === 0 && run.calls.isIdle && runs.get(runId) === run) runs.delete(runId);
  }

  return {
    url,
    openSeat(header, options) {
      const run = runs.get(header.runId) ?? { calls: new RunCalls(runDeps, header), openSeats: 0 };
      runs.set(header.runId, run);
      run.openSeats += 1;
      const token = newToken();
      const calls = new SeatCalls(deps.store, run.calls, options.participantId);
      seats.set(token, { ...options, calls });
      return {
        access: { url, token },
        calls,
        close() {
          if (!seats.delete(token)) return;
          calls.abandonSteps();
          run.openSeats -= 1;
          void forgetIfUnused(header.runId);
        },
      };
    },
    residentToken(agentRef) {
      if (!residentTokens.has(agentRef)) residentTokens.set(agentRef, newToken());
      return residentTokens.get(agentRef)!;
    },
    endRun: (runId) => runs.get(runId)?.calls.end(),
    async close() {
      const open = [...runs.values()].map(({ calls }) => calls);
      for (const calls of open) calls.end('The worker stopped before the model answered.');
      server.close().closeAllConnections();
      await Promise.all(open.map((calls) => calls.settled()));
    },
  };
}
