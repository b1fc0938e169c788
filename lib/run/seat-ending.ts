// Which status a participant has once its run has ended.
import { isBallot } from './stance';
import type { RunState } from './state';

type Participant = RunState['participants'][number];
type SeatEnding = Pick<Participant, 'status' | 'statusReason'>;

/** For a participant that no earlier event has marked as completed or failed. */
export function seatEnding({ run }: RunState, participant: Participant): SeatEnding {
  const { participantId, latestMessageType, latestAnswer, askedAt, hasCrashed } = participant;
  const isInitiator = participantId === run.initiator;
  const isDone =
    run.status === 'completed'
      ? latestMessageType !== undefined
      : !isInitiator && isFinalMessage(latestMessageType);

  // A panel file's seat is done when it has answered. The chair may send no Vote for it.
  if (isDone || latestAnswer === 'answered' || latestAnswer === 'abstained')
    return { status: 'completed' };
  if (latestAnswer === 'absent') return { status: 'failed', statusReason: 'It gave no answer.' };
  if (hasCrashed) return { status: 'failed', statusReason: 'Its agent crashed.' };

  const skipped = (statusReason: string): SeatEnding => ({ status: 'skipped', statusReason });
  if (participant.isRevoked) return skipped('It was revoked.');
  if (isInitiator) return skipped('The run ended before it committed.');
  if (askedAt) return skipped('The run ended before this person voted.');
  if (latestMessageType === 'Evaluation' || latestMessageType === 'Objection')
    return skipped('The run ended before it voted.');
  if (latestMessageType) return skipped('The run ended before it finished.');
  return skipped(participant.isPerson ? 'Never asked.' : 'It sent no message to the session.');
}

/** Whether a participant owes nothing after a message of this type. */
function isFinalMessage(messageType = ''): boolean {
  if (messageType === 'TaskAccept') return false;
  return isBallot(messageType) || messageType === 'TaskComplete' || messageType === 'TaskFail';
}
