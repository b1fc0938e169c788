import type { RunPlan, ScenarioRequest } from './plan';

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/**
 * The journal version that new runs pin. Raise it for any change to which events a run has, or to
 * what they contain, and make the change only for runs of the new version or above.
 *
 * 1: the events of release 0.1.0.
 * 2: usage that an agent reports has its model's price or none, and is left out once the gateway
 *    reports that seat's calls. `decision.finalized` flags an unexpected action. When an agent
 *    gives up, the others that gave up or crashed are reported too.
 */
export const JOURNAL_VERSION = 2;

export interface ReuseSource {
  runId: string;
  /** The seats that failed in that run, which are asked anew. */
  exceptSeats: string[];
  /**
   * Whether that run had this run's plan, apart from changes that no step depends on. Steps are
   * reused only then.
   */
  isSamePlan: boolean;
}

/** What started a run that was not requested directly. Shown in the run's `metadata`. */
interface RunOrigin {
  retryOf?: string;
  cloneOf?: string;
  forkOf?: string;
  scheduleId?: string;
  batchId?: string;
}

/** The fields of a run that are set at creation and never change. */
export interface RunHeader {
  runId: string;
  /** The run id, unless a client's descriptor named a session whose id is no UUID. */
  sessionId: string;
  traceId: string;
  /** The span that requested the run, if there was one. */
  traceparent?: string;
  createdAt: string;
  plan: RunPlan;
  /** What `plan` was compiled from, for a retry that recompiles. */
  request?: ScenarioRequest;
  origin?: RunOrigin;
  /** Marks a trial that its `origin` does not show to be one. Read it through `isTrial`. */
  trial?: true;
  /** For a retry: the run that the first retry was of. */
  firstRunId?: string;
  /** The earlier runs whose recorded calls this run may reuse, newest first. */
  reuse?: ReuseSource[];
  /** Selects the events that the run has, whichever release executes it. Default: 1. */
  journalVersion?: number;
}

export function journalVersionOf(header: Pick<RunHeader, 'journalVersion'>): number {
  return header.journalVersion ?? 1;
}

/**
 * A trial is a backtest's row, a fork, a test, or a rerun of one. It waits for no review, is never
 * live, and reaches only the webhooks that ask for trials.
 */
export function isTrial({ origin, trial }: Pick<RunHeader, 'origin' | 'trial'>): boolean {
  return trial === true || origin?.batchId !== undefined;
}

/** Only a live run sends its actions and notifications. */
export function isLive(header: Pick<RunHeader, 'origin' | 'trial' | 'plan'>): boolean {
  return header.plan.descriptor.mode === 'live' && !isTrial(header);
}

export type HeaderParts = Pick<RunHeader, 'runId' | 'createdAt' | 'plan'> & Partial<RunHeader>;

export function runHeader(parts: HeaderParts): RunHeader {
  const { request, plan } = parts;
  return {
    ...parts,
    // A ref without a version is pinned, so that a retry or a fork stays with the run's version.
    ...(request &&
      plan.scenario && { request: { ...request, scenarioRef: plan.scenario.scenarioRef } }),
    sessionId: parts.sessionId ?? parts.runId,
    traceId: parts.traceId ?? parts.runId.replaceAll('-', ''),
  };
}
