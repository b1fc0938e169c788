// What a run is waiting for. Its record and its state give the same list.
import type { RunEvent } from './event';
import { waitsAfter, type ModelWait } from './model-waits';
import {
  isReviewOpen,
  REVIEW_ANSWERED,
  REVIEW_REQUESTED,
  REVIEW_TIMED_OUT,
  REVIEWER,
} from './panel/review';
import { owesBallot, waitingPeople } from './people';
import type { RunProgress } from './progress';
import type { RunState, Wait } from './state';
import { isTerminal } from './status';

function toModelWait({ participantId, model, reason, since, callId }: ModelWait): Wait {
  if (callId === undefined) return { participantId, kind: 'remote', reason, since };
  return { participantId, kind: 'model', reason, model, since, callId };
}

function toPersonWait(participantId: string, since: string): Wait {
  return { participantId, kind: 'person', reason: 'The ballot has not been cast yet.', since };
}

function toReviewWait(since: string): Wait {
  return { participantId: REVIEWER, kind: 'review', reason: 'The case waits for a review.', since };
}

export function waitsOf(progress: RunProgress): Wait[] {
  if (isTerminal(progress.status)) return [];
  return [
    ...(progress.modelWaits ?? []).map(toModelWait),
    ...waitingPeople(progress).map(({ id, askedAt }) => toPersonWait(id, askedAt!)),
    ...(isReviewOpen(progress.review) ? [toReviewWait(progress.review.requestedAt)] : []),
  ];
}

/** Updates `state.waitingFor`. The event must be applied to the rest of the state first. */
export function foldWaits(state: RunState, event: RunEvent): void {
  const modelWaits = state.waitingFor.filter(({ kind }) => kind === 'model' || kind === 'remote');
  state.waitingFor = isTerminal(state.run.status)
    ? []
    : [
        ...(waitsAfter(modelWaits, event) ?? []).map(toModelWait),
        ...state.participants
          .filter(owesBallot)
          .map(({ participantId, askedAt }) => toPersonWait(participantId, askedAt!)),
        ...reviewWaitsAfter(state.waitingFor, event),
      ];
}

function reviewWaitsAfter(waits: Wait[], { type, ts }: RunEvent): Wait[] {
  if (type === REVIEW_REQUESTED) return [toReviewWait(ts)];
  if (type === REVIEW_ANSWERED || type === REVIEW_TIMED_OUT) return [];
  return waits.filter(({ kind }) => kind === 'review');
}
