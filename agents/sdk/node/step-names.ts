import type { JsonObject } from '../../../lib/run/json';
import { enclosingStep } from './steps';

/**
 * Mutually exclusive message types share a step name. If an agent decides differently after a
 * restart, the second message is dropped as a duplicate.
 */
const SHARED_STEP_NAMES: Record<string, string> = {
  Approve: 'answer',
  Accept: 'answer',
  Reject: 'answer',
  Abstain: 'answer',
  TaskAccept: 'answer',
  TaskReject: 'answer',
  HandoffAccept: 'answer',
  HandoffDecline: 'answer',
  TaskComplete: 'report',
  TaskFail: 'report',
};

const REPEATABLE_TYPES = new Set([
  'Contribute',
  'TaskUpdate',
  'HandoffContext',
  'Signal',
  'Progress',
]);

/**
 * Returns a function that gives a step name to each message sent while handling message number
 * `sequence`. Names are deterministic, so a replay of the history produces the same message ids.
 */
export function createStepNamer(sequence: number): (type: string, payload: JsonObject) => string {
  const counts = new Map<string, number>();
  return (type, { proposalId, requestId, taskId, handoffId }) => {
    if (!REPEATABLE_TYPES.has(type)) {
      const subject = proposalId ?? requestId ?? taskId ?? handoffId;
      return JSON.stringify([SHARED_STEP_NAMES[type] ?? type, subject]);
    }
    // A recorded step does not send its messages again, so they are counted apart from the rest.
    const scope = [type, enclosingStep() ?? sequence];
    const count = (counts.get(JSON.stringify(scope)) ?? 0) + 1;
    counts.set(JSON.stringify(scope), count);
    return JSON.stringify([...scope, count]);
  };
}
