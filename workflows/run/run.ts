import {
  CancellationScope,
  condition,
  continueAsNew,
  isCancellation,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { Ending } from '../../lib/run/ending';
import type { RunHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import type { Observation } from '../../lib/run/observation';
import type { RunProgress } from '../../lib/run/progress';
import { lastKeysThatFit } from '../../lib/run/size';
import type { SessionCursor } from '../../lib/session/catch-up';
import type { ScenarioHeader } from '../../lib/session/opening';
import {
  cancelReasonSignal,
  eventsQuery,
  headerQuery,
  observedSignal,
  stateQuery,
  suspendedAtDeadlineQuery,
  suspendingSignal,
  wakeSignal,
  watchingSignal,
  type RunInput,
} from '../../lib/temporal/contract';
import { endingFor, wasCancelled } from '../common/failures';
import { Recorder } from './recorder';
import { updateSearchAttributes } from './visibility';

export type ScenarioRun = Run & { header: ScenarioHeader };

/**
 * Far below Temporal's limits, because a replay must finish within the workflow task timeout under
 * load.
 */
const MAX_HISTORY = { events: 3000, bytes: 10 * 1024 * 1024 };
/**
 * Well below Temporal's 2 MiB payload limit, but large, since each query of a closed run replays
 * it.
 */
const CHARS_PER_QUERY = 400 * 1024;

/** The workflow's state for one run: its journal, and the steps that are running for it. */
export class Run {
  readonly journal: Journal;
  readonly recorder: Recorder;
  /** How many times the idle observer's worker was reported dead. */
  wakeCount = 0;
  /** How many times an idle observer has started. */
  idleObserverStarts = 0;
  /** How many times a worker has given the panel a slot. */
  admissionCount = 0;
  /** Whether this or an earlier execution has sent SessionStart and the kickoff. */
  isOpened: boolean;
  /** The session's deadline when Convene last suspended it. */
  private suspendedAtDeadline?: number;
  private cancelReason?: string;
  private pendingSteps = 0;
  private isTooLargeToContinue = false;
  private bug?: { error: unknown };

  constructor(
    readonly header: RunHeader,
    {
      continuedState,
      isStored = false,
    }: { continuedState?: RunInput['carried']; isStored?: boolean },
  ) {
    this.journal = new Journal(header, continuedState);
    this.journal.intendedEnding = continuedState?.intendedEnding;
    this.isOpened = continuedState?.isOpened ?? false;
    this.suspendedAtDeadline = continuedState?.suspendedAtDeadline;
    this.recorder = new Recorder(this.journal, isStored);

    setHandler(cancelReasonSignal, (reason) => void (this.cancelReason ??= reason));
    setHandler(wakeSignal, () => void (this.wakeCount += 1));
    setHandler(watchingSignal, () => void (this.idleObserverStarts += 1));
    setHandler(suspendingSignal, ({ expiresAtUnixMs }) => {
      this.suspendedAtDeadline = expiresAtUnixMs;
    });
    setHandler(observedSignal, (observations) => this.observe(observations));
    setHandler(stateQuery, () => this.progress);
    setHandler(suspendedAtDeadlineQuery, () => this.suspendedAtDeadline ?? 0);
    setHandler(headerQuery, () => header);
    setHandler(eventsQuery, (afterSeq) => {
      const rest = this.journal.events.filter(({ seq }) => seq > afterSeq);
      let chars = 0;
      const last = rest.findIndex((e) => (chars += JSON.stringify(e).length) > CHARS_PER_QUERY);
      return last < 0 ? rest : rest.slice(0, last + 1);
    });
  }

  get progress(): RunProgress {
    return this.journal.progress;
  }

  get cursor(): SessionCursor {
    const { runId, sessionId } = this.header;
    const { lastSequence, lastAmbientId } = this.progress;
    return { runId, sessionId, afterSequence: lastSequence, afterAmbientId: lastAmbientId };
  }

  /** The run has its terminal event, or this execution is superseded. */
  get isOver(): boolean {
    return this.journal.isOver || this.recorder.isSuperseded;
  }

  /** Whether an agent suspended the session, and so must keep running to resume it. */
  get isSuspendedByAgent(): boolean {
    const { status, session } = this.progress;
    // The history of a version 1 run does not say who suspended it, and has an idle stop for each.
    if (status !== 'suspended' || !session || this.journal.version < 2) return false;
    return session.expiresAtUnixMs > (this.suspendedAtDeadline ?? 0);
  }

  get hasPendingSteps(): boolean {
    return this.pendingSteps > 0;
  }

  hasScenario(): this is ScenarioRun {
    return this.header.plan.scenario !== undefined;
  }

  observe(observations: Observation[]): void {
    for (const observation of observations) {
      if (observation.kind === 'admitted') this.admissionCount += 1;
      this.journal.observe(observation);
    }
    updateSearchAttributes(this.progress);
  }

  /** Asks for the run to end. Only the first call's ending is used. */
  stop(ending: Ending): void {
    this.journal.intendedEnding ??= ending;
  }

  /** Tracks a step without waiting for it. If the step fails, the run stops. */
  runInBackground(step: Promise<unknown>): void {
    this.pendingSteps += 1;
    void step
      .catch((error: unknown) => {
        // A review cancels the steps before it. `runUntilEnded` sees the run's own cancellation.
        if (!(this.progress.review && wasCancelled(error)))
          this.stop(endingFor(error, this.cancelReason));
      })
      .catch((error: unknown) => (this.bug = { error }))
      .finally(() => (this.pendingSteps -= 1));
  }

  /**
   * Runs `steps` until the run is over or is asked to stop. Cancels them unless the run has a
   * decision.
   */
  async runUntilEnded(steps: () => Promise<void>): Promise<void> {
    const isEnding = (): boolean => this.isOver || this.journal.intendedEnding !== undefined;
    if (isEnding()) return;
    const scope = new CancellationScope();
    const stepsDone = scope.run(steps);
    this.runInBackground(stepsDone);
    try {
      await this.waitUntil(isEnding);
    } catch (error) {
      if (!isCancellation(error)) throw error;
      this.stop(endingFor(error, this.cancelReason));
    }
    if (this.progress.decision) return;
    scope.cancel();
    // A SessionStart in flight must complete first, or its session would be left open.
    await stepsDone.catch(() => undefined);
  }

  /** Waits for `isReached`, and continues as new if the history grows too long meanwhile. */
  async waitUntil(isReached: () => boolean): Promise<void> {
    const mustContinue = (): boolean => {
      if (this.isTooLargeToContinue) return false;
      const { historyLength, historySize } = workflowInfo();
      const isLong = historyLength > MAX_HISTORY.events || historySize > MAX_HISTORY.bytes;
      if (!isLong || !this.recorder.isUpToDate) return false;
      this.isTooLargeToContinue = this.nextInput() === undefined;
      return !this.isTooLargeToContinue;
    };
    await condition(() => isReached() || mustContinue() || this.bug !== undefined);
    if (this.bug) throw this.bug.error;
    if (isReached()) return;
    const input = this.nextInput();
    await (input ? continueAsNew(input) : this.waitUntil(isReached));
  }

  /**
   * The argument of the next execution, which must fit in one payload. Undefined if it cannot: the
   * run then stays in this execution, whose history may grow several times longer.
   */
  private nextInput(): RunInput | undefined {
    const { position, intendedEnding } = this.journal;
    const { isOpened, suspendedAtDeadline } = this;
    const inputWith = (recentKeys: string[]): RunInput => ({
      ...this.header,
      carried: { ...position, recentKeys, intendedEnding, isOpened, suspendedAtDeadline },
    });
    const keys = lastKeysThatFit(position.recentKeys, inputWith([]));
    return keys && inputWith(keys);
  }
}
