import type { RunHeader } from './header';
import { describeWait, type ModelWait } from './model-waits';
import type { SessionState } from './observation';

/** How a run ends when it reaches no Commitment. */
export interface Ending {
  status: 'failed' | 'cancelled';
  /** A Convene error code, such as `AGENT_FAILED`, or the runtime's code for a refused message. */
  code: string;
  message: string;
}

export function failure(code: string, message: string): Ending {
  return { status: 'failed', code, message };
}

export function cancellation(reason = 'cancelled in Temporal'): Ending {
  return {
    status: 'cancelled',
    code: 'RUN_CANCELLED',
    message: `The run was cancelled: ${reason}`,
  };
}

export const TERMINATED: Ending = {
  status: 'cancelled',
  code: 'WORKFLOW_TERMINATED',
  message: 'The workflow was terminated or reset in Temporal. Retry the run to decide again.',
};

export const REVIEW_EXPIRED = failure(
  'REVIEW_TIMED_OUT',
  'Nobody reviewed the case in time. Retry the run to ask again, or set review.onTimeout to an ' +
    'outcome that needs no fields.',
);

export function sessionNotOpened({ sessionId, plan }: RunHeader): Ending {
  return failure(
    'SESSION_NOT_OPENED',
    `No agent opened session ${sessionId} within ${plan.descriptor.session.ttlMs} ms. ` +
      'Check that the initiator uses this session id and the same runtime.',
  );
}

export function sessionExpired(
  { plan }: RunHeader,
  silentParticipants: string[],
  modelWaits: ModelWait[] = [],
): Ending {
  const hint =
    silentParticipants.length > 0 ? `Nothing came from ${silentParticipants.join(', ')}. ` : '';
  return failure(
    'SESSION_EXPIRED',
    `The session expired without a Commitment (ttlMs is ${plan.descriptor.session.ttlMs}). ` +
      modelWaits.map((wait) => `${describeWait(wait)} `).join('') +
      `${hint}Look at the agents' output, or allow more time.`,
  );
}

/** The TTL stands still in a suspension, so a suspended session expires only by `maxSuspendMs`. */
export function suspensionExpired({ plan }: RunHeader): Ending {
  const limit = plan.scenario?.maxSuspendMs;
  // A panel file has no such setting, and a descriptor's session is opened by an agent.
  const canRaise = plan.scenario && !plan.scenario.panel;
  return failure(
    'SESSION_EXPIRED',
    'The session expired while it was suspended: its suspensions together lasted longer than ' +
      `maxSuspendMs${limit ? ` (${limit})` : ''}. ` +
      `Resume it sooner${canRaise ? ", or raise the scenario's launch.maxSuspendMs" : ''}.`,
  );
}

/** The ending of a run whose session was closed by something other than its workflow. */
export function closedExternally(state: SessionState | undefined): Ending {
  return state === 'SESSION_STATE_CANCELLED'
    ? {
        status: 'cancelled',
        code: 'SESSION_CANCELLED',
        message: "The session's initiator cancelled it at the runtime.",
      }
    : failure(
        'SESSION_LOST',
        'The runtime no longer has this session or its decision. Check that it keeps its data ' +
          'across restarts, then retry the run.',
      );
}
