import type { JsonObject } from '../../../lib/run/json';

/** Answers that exclude each other. An agent that decides otherwise after a restart stays silent. */
const SAME_STEP: Record<string, string> = {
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

const REPEATABLE = new Set(['Contribute', 'TaskUpdate', 'HandoffContext', 'Signal', 'Progress']);

/**
 * Names the utterances made in answer to the session's message number `sequence`. A name is the
 * same when history is replayed, and so is the message id made from it.
 */
export function stepNamer(sequence: number): (type: string, payload: JsonObject) => string {
  const counts = new Map<string, number>();
  return (type, { proposalId, requestId, taskId, handoffId }) => {
    if (!REPEATABLE.has(type)) {
      const subject = proposalId ?? requestId ?? taskId ?? handoffId;
      return JSON.stringify([SAME_STEP[type] ?? type, subject]);
    }
    const count = (counts.get(type) ?? 0) + 1;
    counts.set(type, count);
    return JSON.stringify([type, sequence, count]);
  };
}
