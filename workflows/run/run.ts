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
import type { SessionCursor } from '../../lib/session/catch-up';
import type { ScenarioHeader } from '../../lib/session/opening';
import {
  cancelReasonSignal,
  eventsQuery,
  headerQuery,
  observedSignal,
  stateQuery,
  wakeSignal,
  watchingSignal,
  type RunOrder,
} from '../../lib/temporal/contract';
import { endingFor } from '../common/failures';
import { Recorder } from './recorder';
import { showInTemporal } from './visibility';

export type ScenarioRun = Run & { header: ScenarioHeader };

/** Far inside Temporal's limits, because a replay must fit the workflow task's timeout under load. */
const MAX_HISTORY = { events: 3000, bytes: 10 * 1024 * 1024 };
/** Well within Temporal's 2 MiB for a payload. Each query of a closed run costs a replay. */
const CHARS_PER_QUERY = 400 * 1024;

/** A run in flight: what it has observed, and the steps that are under way for it. */
export class Run {
  readonly journal: Journal;
  readonly recorder: Recorder;
  /** How often the worker that watched the quiet session was found gone. */
  wakeUps = 0;
  /** How often a worker has begun to watch the quiet session. */
  watches = 0;
  /** How often a worker has made room for the panel. */
  admissions = 0;
  /** Whether this or an earlier execution has sent SessionStart and the kickoff. */
  isOpened: boolean;
  private cancelReason?: string;
  private stepsUnderWay = 0;
  private bug?: { error: unknown };

  constructor(
    readonly header: RunHeader,
    { carried, isStored = false }: Pick<RunOrder, 'carried' | 'isStored'>,
  ) {
    this.journal = new Journal(header, carried);
    this.journal.intendedEnding = carried?.intendedEnding;
    this.isOpened = carried?.isOpened ?? false;
    this.recorder = new Recorder(this.journal, isStored);

    setHandler(cancelReasonSignal, (reason) => void (this.cancelReason ??= reason));
    setHandler(wakeSignal, () => void (this.wakeUps += 1));
    setHandler(watchingSignal, () => void (this.watches += 1));
    setHandler(observedSignal, (observations) => this.observe(observations));
    setHandler(stateQuery, () => this.progress);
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

  /** It has its last event, or its events are now somebody else's to write. */
  get isOver(): boolean {
    return this.journal.isOver || this.recorder.isDisplaced;
  }

  get hasStepsUnderWay(): boolean {
    return this.stepsUnderWay > 0;
  }

  hasScenario(): this is ScenarioRun {
    return this.header.plan.scenario !== undefined;
  }

  observe(observations: Observation[]): void {
    for (const observation of observations) {
      if (observation.kind === 'admitted') this.admissions += 1;
      this.journal.observe(observation);
    }
    showInTemporal(this.progress);
  }

  /** Asks for the run to end. The first reason counts. */
  stop(ending: Ending): void {
    this.journal.intendedEnding ??= ending;
  }

  /** Lets a step go on beside the others. If it fails, the run stops. */
  alongside(step: Promise<unknown>): void {
    this.stepsUnderWay += 1;
    void step
      .catch((error: unknown) => this.stop(endingFor(error, this.cancelReason)))
      .catch((error: unknown) => (this.bug = { error }))
      .finally(() => (this.stepsUnderWay -= 1));
  }

  /** Runs `steps` until the run is over or is asked to stop. Short of a decision, it cancels them. */
  async pursue(steps: () => Promise<void>): Promise<void> {
    const isEnding = (): boolean => this.isOver || this.journal.intendedEnding !== undefined;
    if (isEnding()) return;
    const scope = new CancellationScope();
    const pursuit = scope.run(steps);
    this.alongside(pursuit);
    try {
      await this.waitUntil(isEnding);
    } catch (error) {
      if (!isCancellation(error)) throw error;
      this.stop(endingFor(error, this.cancelReason));
    }
    if (this.progress.decision) return;
    scope.cancel();
    // A SessionStart in flight must land first, or its session would be left open.
    await pursuit.catch(() => undefined);
  }

  /** Waits for `isReached`, moving to a new execution whenever this one's history grows long. */
  async waitUntil(isReached: () => boolean): Promise<void> {
    const mustContinue = (): boolean => {
      const { historyLength, historySize } = workflowInfo();
      const isLong = historyLength > MAX_HISTORY.events || historySize > MAX_HISTORY.bytes;
      return isLong && this.recorder.isUpToDate;
    };
    await condition(() => isReached() || mustContinue() || this.bug !== undefined);
    if (this.bug) throw this.bug.error;
    if (isReached()) return;
    const { position, intendedEnding } = this.journal;
    await continueAsNew({
      ...this.header,
      carried: { ...position, intendedEnding, isOpened: this.isOpened },
    });
  }
}
