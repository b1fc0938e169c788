import type { RunEvent } from '../../lib/run/event';
import { asObject, asText } from '../../lib/run/json';
import { panelResultOf, seatAnswerOf } from '../../lib/run/panel/describe';
import type { SeatResult } from '../../lib/run/panel/result';
import { isBallot, type Stance } from '../../lib/run/stance';
import type { RunState } from '../../lib/run/state';

interface Statement extends Stance {
  messageType: string;
  /** Set only for an objection. */
  severity?: string;
}

export type Opinion = RunState['participants'][number] & {
  /** The participant's latest message that is neither a ballot nor an objection. */
  statement?: Statement;
  ballot?: Statement;
  objection?: Statement;
  /** The latest result of a panel file's seat. */
  answer?: SeatResult;
};

/** Each participant's opinion. Reads the events, as the state holds only the latest stances. */
export function collectOpinions({ participants }: RunState, events: RunEvent[]): Opinion[] {
  const opinions = new Map<unknown, Opinion>(
    participants.map((each) => [each.participantId, { ...each }]),
  );
  for (const event of events) {
    const { type, data } = event;
    for (const answer of panelResultOf(event)?.seats ?? [seatAnswerOf(event)]) {
      const seat = opinions.get(answer?.seat);
      if (seat) seat.answer = answer;
    }
    const opinion = opinions.get(data.sender);
    if (!opinion || (type !== 'proposal.created' && type !== 'proposal.updated')) continue;
    const { action, confidence, reasons, messageType } = data as unknown as Statement;
    const kind = isBallot(messageType)
      ? 'ballot'
      : messageType === 'Objection'
        ? 'objection'
        : 'statement';
    const severity = asText(asObject(data.decodedPayload)?.severity);
    opinion[kind] = { action, confidence, reasons, messageType, severity };
  }
  return [...opinions.values()];
}

export const VOTE_LABELS = { allow: 'approve', deny: 'reject', abstain: 'abstain' } as const;

/** An Evaluation is labelled with its recommended action, and any other message with its type. */
export const statementLabel = ({ messageType, action }: Statement): string =>
  messageType === 'Evaluation' ? action : messageType;
