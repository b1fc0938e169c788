import { EventEmitter, once } from 'node:events';
import type { ModelCall } from '../records/model-call';
import { findStep, saveStep, type Step } from '../store/steps';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import { retryOnStore } from './deps';
import type { CallInput } from './make-call';
import { findReusable, hashOf, recordIdOf, requestHashOf, type RecordKey } from './record-keys';
import type { RunCalls } from './run-calls';

export interface StepKey {
  name: string;
  /** Any JSON that tells this step from others of its name, such as a tool's arguments. */
  input?: unknown;
  /** Counted by the kit, which knows whether an earlier one threw. */
  occurrence: number;
}

export function recordKeyOf(seat: string, { name, input, occurrence }: StepKey): RecordKey {
  return { seat, requestHash: hashOf(['step', name, input ?? null]), occurrence };
}

/**
 * A seat's access to the record, for one start of its agent. Each start counts its requests from
 * zero, so a restarted agent is given the same replies in the same order.
 */
export class SeatCalls {
  /** When a call or a step last began or ended, in epoch ms. */
  lastActiveAt = 0;
  /** The error of the latest call, if that call failed. */
  lastError?: ModelCall['error'];
  /** For each request, the occurrences that were handed over or are being waited for. */
  private readonly claimed = new Map<string, Set<number>>();
  /** A symbol for each call in progress, and the id of each step. */
  private readonly pending = new Set<symbol | string>();
  private readonly events = new EventEmitter();
  private isDraining = false;

  constructor(
    private readonly store: Store,
    readonly run: RunCalls,
    readonly seat: string,
  ) {}

  /**
   * Returns the next occurrence of this request, from the record or from the provider. If
   * `abandoned` aborts first, as when a client times out, the seat's next equal request gets it.
   */
  async call(input: CallInput, abandoned?: AbortSignal): Promise<ModelCall> {
    const requestHash = requestHashOf(input.request);
    const claimed = this.claimed.get(requestHash) ?? new Set();
    let occurrence = 0;
    while (claimed.has(occurrence)) occurrence += 1;
    this.claimed.set(requestHash, claimed.add(occurrence));
    const release = (): unknown => abandoned?.aborted || claimed.delete(occurrence);
    abandoned?.addEventListener('abort', () => claimed.delete(occurrence), { once: true });

    const ticket = Symbol();
    this.begin(ticket);
    try {
      const call = await this.run.call({ seat: this.seat, requestHash, occurrence }, input);
      this.lastError = call.error;
      if (call.error) release();
      return call;
    } catch (error) {
      release();
      throw error;
    } finally {
      this.end(ticket);
    }
  }

  /**
   * The step's recorded result. If there is none, the caller must run the step and finish it.
   * `isReusable` may reject an earlier run's result.
   */
  async startStep(
    step: StepKey,
    isReusable: (value: unknown) => boolean = () => true,
  ): Promise<Step | undefined> {
    const { store, run } = this;
    const key = this.keyOf(step);
    const id = recordIdOf(run.header.runId, key);
    const find = (stepId: string) => retryOnStore(() => findStep(store, stepId), run.signal);
    const recorded = await find(id);
    if (recorded) return recorded;
    // A step's key does not cover the run's inputs, so it is reused only under the same plan.
    const sources = run.header.reuse?.filter(({ isSamePlan }) => isSamePlan) ?? [];
    const reusable = await findReusable(sources, key, find);
    if (reusable && isReusable(reusable.record.value))
      return this.finishStep(step, reusable.record);
    // A step that began now would be interrupted by the stop, and then run a second time. One that
    // is inside a step in progress must run, or that step could not finish.
    if (this.isDraining && !this.hasStepInProgress)
      throw new ConveneError('NOT_READY', 'The agent is being stopped.');
    this.begin(id);
    return undefined;
  }

  /** Records the step's result, and returns the result that counts: the first one recorded. */
  async finishStep(step: StepKey, { value }: Pick<Step, 'value'>): Promise<Step> {
    const { store, run, seat } = this;
    const id = recordIdOf(run.header.runId, this.keyOf(step));
    const record = { id, seat, name: step.name, value };
    try {
      return await retryOnStore(() => saveStep(store, run.header.runId, record), run.signal);
    } finally {
      this.end(id);
    }
  }

  /** The step threw. Nothing is recorded, so it may be run again. */
  failStep(step: StepKey): void {
    this.end(recordIdOf(this.run.header.runId, this.keyOf(step)));
  }

  /** Refuses new steps, and waits for what is in progress, or until `signal` aborts. */
  async drain(
    signal: AbortSignal,
    what: 'calls and steps' | 'steps' = 'calls and steps',
  ): Promise<void> {
    this.isDraining = true;
    while (!signal.aborted && (what === 'steps' ? this.hasStepInProgress : this.isBusy))
      await once(this.events, 'end', { signal }).catch(() => undefined);
  }

  /** The agent is gone, so its steps in progress will not finish. */
  abandonSteps(): void {
    for (const ticket of this.pending) if (typeof ticket === 'string') this.end(ticket);
  }

  private get hasStepInProgress(): boolean {
    return [...this.pending].some((ticket) => typeof ticket === 'string');
  }

  get isBusy(): boolean {
    return this.pending.size > 0;
  }

  private keyOf(step: StepKey): RecordKey {
    return recordKeyOf(this.seat, step);
  }

  private begin(ticket: symbol | string): void {
    this.lastActiveAt = Date.now();
    this.pending.add(ticket);
  }

  private end(ticket: symbol | string): void {
    this.lastActiveAt = Date.now();
    this.pending.delete(ticket);
    this.events.emit('end');
  }
}
