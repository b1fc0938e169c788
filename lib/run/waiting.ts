// What a run is waiting for. Its record and its state give the same list.
import type { RunEvent } from './event';
import { waitsAfter, type ModelWait } from './model-waits';
import { owesBallot, waitingPeople } from './people';
import type { RunProgress } from './progress';
import type { RunState, Wait } from './state';
import { isTerminal } from './status';

function toModelWait({ participantId, model, reason, since, callId }: ModelWait): Wait {
  return { participantId, kind: 'model', reason, model, since, callId };
}

function toPersonWait(participantId: string, since: string): Wait {
  return { participantId, kind: 'person', reason: 'The ballot has not been cast yet.', since };
}

export function waitsOf(progress: RunProgress): Wait[] {
  if (isTerminal(progress.status)) return [];
  return [
    ...(progress.modelWaits ?? []).map(toModelWait),
    ...waitingPeople(progress).map(({ id, askedAt }) => toPersonWait(id, askedAt!)),
  ];
}

/** Updates `state.waitingFor`. The event must be applied to the rest of the state first. */
export function foldWaits(state: RunState, event: RunEvent): void {
  const modelWaits = state.waitingFor.filter(({ kind }) => kind === 'model') as ModelWait[];
  state.waitingFor = isTerminal(state.run.status)
    ? []
    : [
        ...(waitsAfter(modelWaits, event) ?? []).map(toModelWait),
        ...state.participants
          .filter(owesBallot)
          .map(({ participantId, askedAt }) => toPersonWait(participantId, askedAt!)),
      ];
}
