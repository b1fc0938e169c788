import { setMaxListeners } from 'node:events';
import type { ModelCall } from '../records/model-call';
import type { RunHeader } from '../run/header';
import type { Note } from '../run/observation';
import { hasEnded } from '../run/record';
import { findAnsweredCall, markReported, saveModelCall } from '../store/model-calls';
import { waitForRun } from '../store/runs/find';
import { ConveneError, isConveneError } from '../util/errors';
import { retry } from '../util/retry';
import { checkBudget } from './budget';
import { callNote, hasEvent, RUN_ENDED, waitingNote } from './call-events';
import { exportCallSpan } from './call-span';
import { retryOnStore, type GatewayDeps } from './deps';
import { makeCall, type CallInput } from './make-call';
import type { Enqueue } from './provider-queues';
import { findReusable, isSameModel, recordIdOf, type RecordKey } from './record-keys';

/** A provider's message may differ at each attempt, and each change is an event. */
const MAX_WAITING_EVENTS = 5;
/** Watching the run costs two reads of the store, which a quick call is spared. */
const WATCH_AFTER_MS = 200;
/** Covers an agent's restarts after a crash. A later request may meet a corrected key or budget. */
const REMEMBER_FAILURE_MS = 30_000;
/** Less than the shortest retry delay. A call that is sent at once has just been looked up. */
const LOOK_UP_AGAIN_AFTER_MS = 100;

/**
 * One run's model calls on this worker. A call belongs to the run and not to the agent that asked,
 * so it continues while that agent restarts.
 */
export class RunCalls {
  /** Aborts when the run ends or the worker stops. */
  readonly signal: AbortSignal;
  private readonly ended = new AbortController();
  private readonly inFlight = new Map<string, Promise<ModelCall>>();
  /** So that an agent that crashes on a refusal does not send the request again at each restart. */
  private readonly failed = new Map<string, { call: ModelCall; until: number }>();
  private reporting: Promise<unknown> = Promise.resolve();
  private watch?: AbortController;

  constructor(
    private readonly deps: GatewayDeps & { enqueue: Enqueue },
    readonly header: RunHeader,
  ) {
    this.signal = this.ended.signal;
    setMaxListeners(0, this.signal);
  }

  get isIdle(): boolean {
    return this.inFlight.size === 0;
  }

  /** The recorded call under `key`, made now if there is none. */
  call(key: RecordKey, input: CallInput): Promise<ModelCall> {
    const id = recordIdOf(this.header.runId, key);
    const failure = this.failed.get(id);
    const known = failure && Date.now() < failure.until ? failure.call : this.inFlight.get(id);
    if (known) return Promise.resolve(known);
    const call = this.findOrMake({ id, ...key }, input).finally(() => {
      this.inFlight.delete(id);
      if (this.isIdle) this.stopWatching();
    });
    this.inFlight.set(id, call);
    return call;
  }

  /** Aborts the calls in flight, and any later one. */
  end(reason = RUN_ENDED): void {
    this.ended.abort(new ConveneError('CALL_CANCELLED', reason));
  }

  /** Resolves when the calls now in flight are recorded, and their events sent. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.inFlight.values());
    await this.reporting;
  }

  private async findOrMake(key: RecordKey & { id: string }, input: CallInput): Promise<ModelCall> {
    const { store } = this.deps;
    const recorded = await retryOnStore(() => findAnsweredCall(store, key.id), this.signal);
    if (recorded) return recorded;

    const made = (await this.reuse(key, input)) ?? (await this.makeOrIntercept(key, input));
    const call = await retryOnStore(
      () => saveModelCall(store, this.header.runId, made),
      this.signal,
    );
    if (call.error && call.error.code !== 'CALL_CANCELLED')
      this.failed.set(call.id, { call, until: Date.now() + REMEMBER_FAILURE_MS });
    if (hasEvent(call)) this.report(callNote(call), () => markReported(store, [call]));
    return call;
  }

  private async reuse(
    key: RecordKey & { id: string },
    input: CallInput,
  ): Promise<ModelCall | undefined> {
    const found = await findReusable(this.header.reuse ?? [], key, (id) =>
      retryOnStore(() => findAnsweredCall(this.deps.store, id), this.signal),
    );
    if (!found || !isSameModel(found.record, () => input.resolveModel())) return undefined;
    const { runId, record } = found;
    return {
      ...record,
      id: key.id,
      startedAt: new Date().toISOString(),
      durationMs: 0,
      attemptCount: 0,
      attempts: [],
      costUsd: 0,
      reused: true,
      reusedFrom: record.reusedFrom ?? runId,
      savedUsd: record.reused ? record.savedUsd : record.costUsd,
    };
  }

  private async makeOrIntercept(
    key: RecordKey & { id: string },
    input: CallInput,
  ): Promise<ModelCall> {
    const { interceptCall } = this.deps;
    const signal = input.signal ? AbortSignal.any([this.signal, input.signal]) : this.signal;
    const make = (): Promise<ModelCall> => this.make(key, input, signal);
    if (!interceptCall) return make();
    const call = { runId: this.header.runId, key, request: input.request, signal };
    return { ...key, ...(await interceptCall(call, make)) };
  }

  private async make(
    key: RecordKey & { id: string },
    input: CallInput,
    signal: AbortSignal,
  ): Promise<ModelCall> {
    const { header, deps } = this;
    const reasons = new Set<string>();
    const startedAt = Date.now();
    let wasAnsweredElsewhere = false;

    async function beforeAttempt(): Promise<void> {
      // The run may have moved to another worker while this call was queued or waiting to retry.
      const hasWaited = Date.now() - startedAt > LOOK_UP_AGAIN_AFTER_MS;
      wasAnsweredElsewhere = hasWaited && Boolean(await findAnsweredCall(deps.store, key.id));
      // Saving this failure returns the answered call instead.
      if (wasAnsweredElsewhere) throw new ConveneError('CALL_CANCELLED', 'It has been answered.');
      await checkBudget(deps, header);
    }

    this.watchForEnd();
    const { result, model } = await makeCall(input, {
      enqueue: deps.enqueue,
      priority: header.origin?.batchId ? 0 : 1,
      signal,
      beforeAttempt: () => retryOnStore(beforeAttempt, signal),
      onWaiting: (call, reason) => {
        if (reasons.has(reason) || reasons.size === MAX_WAITING_EVENTS) return;
        this.report(waitingNote({ ...key, ...call }, reason, reasons.add(reason).size));
      },
    });
    const call = { ...key, ...result };
    if (deps.tracer && model && !wasAnsweredElsewhere)
      exportCallSpan(deps.tracer, header, call, model);
    return call;
  }

  /** Sends the event in the background and in order, so that no call waits for Temporal. */
  private report(note: Note, afterwards?: () => Promise<void>): void {
    const { runId } = this.header;
    const { signal } = this;
    const isRetryable = (error: unknown): boolean =>
      !signal.aborted && isConveneError(error, 'TEMPORAL_UNAVAILABLE');
    this.reporting = this.reporting
      .then(() => retry(() => this.deps.sendNote(runId, note), { isRetryable, signal }))
      .then(afterwards)
      .catch((err: unknown) => this.deps.log.info({ err, runId }, 'could not report a model call'));
  }

  /** The run may end while none of its agents is hosted here, as when it is suspended. */
  private watchForEnd(): void {
    if (this.watch) return;
    const { signal } = (this.watch = new AbortController());
    const { store } = this.deps;
    const timer = setTimeout(() => {
      retryOnStore(() => waitForRun(store, this.header.runId, hasEnded, signal), signal)
        .then((run) => hasEnded(run) && this.end())
        .catch(() => undefined);
    }, WATCH_AFTER_MS);
    signal.addEventListener('abort', () => clearTimeout(timer), { once: true });
  }

  private stopWatching(): void {
    this.watch?.abort();
    this.watch = undefined;
  }
}
