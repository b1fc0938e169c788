// Shared by workflows and their callers. Stored histories hold the workflow, signal and query
// names, and the field names of the inputs: never change one.
import {
  defineSearchAttributeKey,
  type QueryDefinition,
  type SignalDefinition,
} from '@temporalio/common';
import type { ChildWorkflowOptions } from '@temporalio/workflow';
import type { BacktestSlot } from '../records/backtest';
import type { Ending } from '../run/ending';
import type { RunEvent } from '../run/event';
import type { RunHeader } from '../run/header';
import type { JournalPosition } from '../run/journal';
import type { Observation } from '../run/observation';
import type { ScenarioRequest } from '../run/plan';
import type { RunProgress } from '../run/progress';

export const RUN_WORKFLOW = 'scenarioRun';

/** The argument of a run's workflow: a `plan` to run, or a `request` to compile into one. */
export type RunInput = Partial<Omit<RunHeader, 'runId'>> & {
  /**
   * The backtest row to run. Its inputs and pinned scenario are read from the store, to keep them
   * out of the backtest's history.
   */
  batchSlot?: BacktestSlot & { attempt?: number };
  /** The caller stores the run's first event, which saves the workflow a step. */
  isStored?: boolean;
  /** The state that a run passes to its next execution when it continues as new. */
  carried?: JournalPosition & {
    intendedEnding?: Ending;
    isOpened?: boolean;
    suspendedAtDeadline?: number;
  };
};

/** The result of a completed run's workflow. Any other ending fails or cancels it. */
export type RunResult = NonNullable<RunProgress['decision']>;

export const BACKTEST_WORKFLOW = 'scenarioBatch';

/** The argument of a backtest's workflow. Each retry is a new attempt, and a new workflow. */
export interface BacktestInput {
  batchId: string;
  attempt: number;
  scenarioRef: string;
  templates: string[];
  concurrency: number;
  isSearchable: boolean;
}

// Written out because `defineSignal` would bring the workflow runtime into every client.
const signal = <Args extends unknown[] = []>(name: string) =>
  ({ type: 'signal', name }) as SignalDefinition<Args>;
const query = <Result, Args extends unknown[] = []>(name: string) =>
  ({ type: 'query', name }) as QueryDefinition<Result, Args>;

export const observedSignal = signal<[Observation[]]>('observed');
/** Sent just before a cancellation, which cannot carry a reason into the workflow itself. */
export const cancelReasonSignal = signal<[string]>('cancelReason');
/** Sent by the idle observer when it starts. */
export const watchingSignal = signal('watching');
/** Sent by another worker when the idle observer's worker is dead. */
export const wakeSignal = signal('wake');
/**
 * Sent just before Convene suspends a session, since the runtime does not say who suspended it.
 * The session's deadline identifies the suspension, because each resume extends it. Sent again
 * with no deadline if the suspension fails.
 */
export const suspendingSignal = signal<[{ expiresAtUnixMs?: number }]>('suspending');

/** The deadline of the last {@link suspendingSignal}, or 0. */
export const suspendedAtDeadlineQuery = query<number>('suspendedAtDeadline');
export const stateQuery = query<RunProgress>('state');
export const headerQuery = query<RunHeader>('header');
/** A page of the events that this execution numbered, after a `seq`. */
export const eventsQuery = query<RunEvent[], [afterSeq: number]>('events');

export const SCHEDULED_RUN_WORKFLOW = 'scheduledRun';

/** The argument of the workflow that a schedule starts each time it fires. */
export interface ScheduledRunInput {
  scheduleId: string;
  /** The request's inputs may contain `{{ schedule.time }}`. */
  request: ScenarioRequest;
  isSearchable: boolean;
}

export const DELIVERY_WORKFLOW = 'deliverWebhook';
export const deliveryWorkflowId = (deliveryId: string): string => `delivery:${deliveryId}`;
export const ACTION_WORKFLOW = 'deliverAction';
export const actionWorkflowId = (actionId: string): string => `action:${actionId}`;
/** Restarts the attempts of either workflow. */
export const redeliverSignal = signal('redeliver');

/** What follows an attempt that fails for a transient reason. */
export interface RetryPlan {
  delayMs: number;
  /** The rest of the day of retries. A `Retry-After` may lengthen the delay up to this. */
  remainingMs: number;
}

export interface AttemptResult<Status> {
  status: Status;
  /** Set if the status is `pending`. */
  retryInMs?: number;
}

const SCENARIO_ATTRIBUTE = defineSearchAttributeKey('ConveneScenario', 'KEYWORD');
export const STATUS_ATTRIBUTE = defineSearchAttributeKey('ConveneStatus', 'KEYWORD');
export const DECISION_ATTRIBUTE = defineSearchAttributeKey('ConveneDecision', 'KEYWORD');
export const ATTRIBUTE_NAMES = [SCENARIO_ATTRIBUTE, STATUS_ATTRIBUTE, DECISION_ATTRIBUTE].map(
  ({ name }) => name,
);

/** Temporal's SQL stores reject NUL, and keywords above 255 characters. */
export const toKeyword = (text: string): string => text.replaceAll('\0', '').slice(0, 200);

/** Cancellation detail of `hostAgents`: the agents were healthy and idle when stopped. */
export const AGENTS_IDLE = 'had its say';

/** Panels have their own task queue. Its slots limit how many runs a worker hosts at once. */
export const panelQueue = (taskQueue: string): string => `${taskQueue}-panels`;
/** Backtests' panels have another, with fewer slots, so that they cannot fill a worker. */
export const backtestPanelQueue = (taskQueue: string): string => `${taskQueue}-backtest-panels`;

/** Options for starting a run's workflow, from a client or as a child. */
export function runWorkflowOptions(
  runId: string,
  input: RunInput,
  isSearchable: boolean,
): Pick<ChildWorkflowOptions, 'staticSummary' | 'typedSearchAttributes' | 'workflowTaskTimeout'> & {
  workflowId: string;
  args: [RunInput];
  workflowIdReusePolicy: 'REJECT_DUPLICATE';
} {
  const scenarioRef = input.plan?.scenario?.scenarioRef ?? input.request?.scenarioRef;
  const title = scenarioRef ?? input.plan?.descriptor.session.modeName ?? '';
  return {
    workflowId: runId,
    args: [input],
    workflowIdReusePolicy: 'REJECT_DUPLICATE',
    // How long a dead worker can delay a run. The default is twice this.
    workflowTaskTimeout: 5000,
    staticSummary: title.slice(0, 100),
    typedSearchAttributes: isSearchable
      ? [
          { key: SCENARIO_ATTRIBUTE, value: toKeyword(title) },
          { key: STATUS_ATTRIBUTE, value: 'queued' },
        ]
      : [],
  };
}
