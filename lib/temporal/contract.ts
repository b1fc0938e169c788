// What workflows and their callers agree on. These names are in stored histories: never change one.
import {
  defineSearchAttributeKey,
  type QueryDefinition,
  type SignalDefinition,
} from '@temporalio/common';
import type { ChildWorkflowOptions } from '@temporalio/workflow';
import type { BatchSlot } from '../records/backtest';
import type { Ending } from '../run/ending';
import type { RunEvent } from '../run/event';
import type { RunHeader } from '../run/header';
import type { JournalPosition } from '../run/journal';
import type { Observation } from '../run/observation';
import type { ScenarioRequest } from '../run/plan';
import type { RunProgress } from '../run/progress';

export const RUN_WORKFLOW = 'scenarioRun';

/** The argument of a run's workflow: a `plan` to run, or a `request` to compile into one. */
export type RunOrder = Partial<Omit<RunHeader, 'runId'>> & {
  /** Where the store has the inputs and the pinned scenario, which stay out of a batch's history. */
  batchSlot?: BatchSlot;
  /** Whoever starts the workflow stores the run's first event, which spares the workflow a step. */
  isStored?: boolean;
  /** Set by a run that continues as new. */
  carried?: JournalPosition & { intendedEnding?: Ending; isOpened?: boolean };
};

/** The result of a completed run's workflow. Any other ending fails or cancels it. */
export type RunResult = NonNullable<RunProgress['decision']>;

export const BATCH_WORKFLOW = 'scenarioBatch';

/** The argument of a batch's workflow. Each retry is a new attempt, and a new workflow. */
export interface BatchOrder {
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
/** A worker has begun to watch this run's quiet session. */
export const watchingSignal = signal('watching');
/** That worker is gone. */
export const wakeSignal = signal('wake');

export const stateQuery = query<RunProgress>('state');
export const headerQuery = query<RunHeader>('header');
/** A page of the events that this execution numbered, after a `seq`. */
export const eventsQuery = query<RunEvent[], [afterSeq: number]>('events');

export const FIRING_WORKFLOW = 'scheduledRun';

/** The argument of each firing of a schedule. */
export interface FiringOrder {
  scheduleId: string;
  /** Its inputs may hold `{{ schedule.time }}`. */
  request: ScenarioRequest;
  isSearchable: boolean;
}

export const DELIVERY_WORKFLOW = 'deliverWebhook';
export const deliveryWorkflowId = (deliveryId: string): string => `delivery:${deliveryId}`;
export const redeliverSignal = signal('redeliver');

const SCENARIO_ATTRIBUTE = defineSearchAttributeKey('ConveneScenario', 'KEYWORD');
export const STATUS_ATTRIBUTE = defineSearchAttributeKey('ConveneStatus', 'KEYWORD');
export const DECISION_ATTRIBUTE = defineSearchAttributeKey('ConveneDecision', 'KEYWORD');
export const ATTRIBUTE_NAMES = [SCENARIO_ATTRIBUTE, STATUS_ATTRIBUTE, DECISION_ATTRIBUTE].map(
  ({ name }) => name,
);

/** Temporal's SQL stores hold no NUL, and no keyword above 255 characters. */
export const keyword = (text: string): string => text.replaceAll('\0', '').slice(0, 200);

/** The detail of a cancelled panel whose silence was its own, and not that of a fault. */
export const HAD_ITS_SAY = 'had its say';

/** Panels have a queue of their own, whose slots are a worker's capacity for runs. */
export const panelQueue = (taskQueue: string): string => `${taskQueue}-panels`;

/** Options for starting a run's workflow, from a client or as a child. */
export function runWorkflowOptions(
  runId: string,
  order: RunOrder,
  isSearchable: boolean,
): Pick<ChildWorkflowOptions, 'staticSummary' | 'typedSearchAttributes' | 'workflowTaskTimeout'> & {
  workflowId: string;
  args: [RunOrder];
  workflowIdReusePolicy: 'REJECT_DUPLICATE';
} {
  const scenarioRef = order.plan?.scenario?.scenarioRef ?? order.request?.scenarioRef;
  const title = scenarioRef ?? order.plan?.descriptor.session.modeName ?? '';
  return {
    workflowId: runId,
    args: [order],
    workflowIdReusePolicy: 'REJECT_DUPLICATE',
    // How long a dead worker can hold a run up. The default is twice this.
    workflowTaskTimeout: 5000,
    staticSummary: title.slice(0, 100),
    typedSearchAttributes: isSearchable
      ? [
          { key: SCENARIO_ATTRIBUTE, value: keyword(title) },
          { key: STATUS_ATTRIBUTE, value: 'queued' },
        ]
      : [],
  };
}
