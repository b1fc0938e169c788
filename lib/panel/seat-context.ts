import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { OpenSeat } from '../gateway';
import type { RecordKey } from '../gateway/record-keys';
import type { SeatCalls } from '../gateway/seat';
import type { AgentHosts } from '../hosting/agent-hosts';
import type { DispatcherFor } from '../models/proxy';
import type { Models } from '../models/types';
import type { Note } from '../run/observation';
import type { Answer, Case, PanelDefinition } from '../run/panel/definition';
import type { Store } from '../store/store';
import type { ToolPool } from '../tools/pool';
import { ConveneError } from '../util/errors';
import type { AddressGuard } from '../webhooks/address-guard';
import type { SeatGuard } from './seat-guard';

/** Gives the reply of a remote seat that is not in the store. `ask` asks the peer. */
export type InterceptRemote = (
  request: { runId: string; seat: string; requestHash: string },
  ask: () => Promise<SeatReply>,
) => Promise<SeatReply>;

/** What remote seats need of the worker. */
export interface RemoteDeps {
  config: Config;
  log: Logger;
  addressGuard: AddressGuard;
  dispatcherFor: DispatcherFor;
  /** Only `convene test` sets it, to record or replay. */
  interceptRemote?: InterceptRemote;
}

/** Gives a server's list of tools, or a call's result, that is not in the store. */
export type InterceptTool = (
  request: { runId: string; key: RecordKey },
  ask: () => Promise<unknown>,
) => Promise<unknown>;

/** What model seats' tools need of the worker. */
export interface ToolDeps {
  toolPool: ToolPool;
  /** Only `convene test` sets it, to record or replay. */
  interceptTool?: InterceptTool;
}

/** What asking one seat once needs. */
export interface SeatContext extends RemoteDeps, ToolDeps {
  models: Models;
  hosts: AgentHosts;
  store: Store;
  panel: PanelDefinition;
  seatCase: Case;
  /** The run's. It is not in the case, so that a fork of a live run reuses its answers. */
  mode: 'live' | 'sandbox';
  /** Opens the seat in the gateway, with a token that counts its requests from zero. */
  openSeat(): OpenSeat;
  /** The guard of the seat's tool calls. */
  guard(): SeatGuard;
  /** Aborts when the panel no longer needs this answer. */
  dismissed: AbortSignal;
  /** Aborts when this worker stops working on the run, which another may then take over. */
  stopped: AbortSignal;
  onOutput(text: string): void;
  /** Adds an event to the run, before the seat's answer. */
  report(note: Note): void;
}

/** Stored as a step's value, so the field names must not change. */
export type SeatReply =
  { answer: Answer; model?: string; source?: string } | { failure: SeatFailure };

export interface SeatFailure {
  code: string;
  message: string;
}

/** Runs `work` with a signal that aborts after `timeoutMs`, or when `dismissed` does. */
export async function withSeatTimeout<Result>(
  timeoutMs: number,
  dismissed: AbortSignal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const timer = setTimeout(() => {
    controller.abort(
      new ConveneError('SEAT_TIMEOUT', `No answer came within ${timeoutMs / 1000} s.`),
    );
  }, timeoutMs);
  const dismiss = (): void =>
    controller.abort(new ConveneError('CALL_CANCELLED', 'The panel decided without this answer.'));
  dismissed.addEventListener('abort', dismiss, { once: true });
  if (dismissed.aborted) dismiss();
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    dismissed.removeEventListener('abort', dismiss);
  }
}

interface RecordReplyOptions {
  /** With the case, tells this reply from the seat's others. */
  key: object;
  /** Whether a retry may take this reply from an earlier run. */
  isReusable(reply: SeatReply): boolean;
  ask(): Promise<SeatReply>;
}

/**
 * Records an answer or a failure as a step. The first recorded counts, so a seat that was absent
 * cannot answer after a restart, nor one that answered become absent.
 */
export async function recordReply(
  { seatCase: { runId, ...question }, dismissed, stopped }: SeatContext,
  calls: SeatCalls,
  options: RecordReplyOptions,
): Promise<SeatReply> {
  stopped.throwIfAborted();
  const step = { name: 'reply', input: [question, options.key], occurrence: 0 };
  const recorded = await calls.startStep(step, (value) => options.isReusable(value as SeatReply));
  if (recorded) return recorded.value as SeatReply;
  try {
    const reply = await options.ask();
    // A seat that was interrupted has not failed.
    if ('failure' in reply)
      for (const signal of [dismissed, stopped, calls.run.signal]) signal.throwIfAborted();
    return (await calls.finishStep(step, { value: reply })).value as SeatReply;
  } finally {
    calls.failStep(step);
  }
}
