// Decides from a session's history whether a seat still has something to send, by the runtime's
// rules for each mode.
import type { ModeName } from '../macp/modes';

/** What these rules read of a message. */
export interface PastMessage {
  sender: string;
  messageType: string;
  proposalId?: string;
  supersedesProposalId?: string;
  /** Of a Reject in proposal mode. */
  terminal?: boolean;
  /** A hash of the value of a Contribute. */
  contribution?: string;
}

/**
 * `due`: the seat may have something to send. `answered`: it has nothing until another seat sends
 * more. `final`: its last word is in.
 */
export type Standing = 'due' | 'answered' | 'final';

interface SeatHistory {
  participantId: string;
  all: PastMessage[];
  own: PastMessage[];
  /** Whether the manifest lists the message type, or has no list. */
  maySend: (messageType: string) => boolean;
}

const RULES: Record<ModeName, (history: SeatHistory) => Standing> = {
  'macp.mode.decision.v1': inDecision,
  'macp.mode.proposal.v1': inNegotiation,
  'macp.mode.quorum.v1': finalAfter('Approve', 'Reject', 'Abstain'),
  'macp.mode.task.v1': finalAfter('TaskReject', 'TaskComplete', 'TaskFail'),
  // The runtime takes no offer after an accepted one, and none to a seat that has declined.
  'macp.mode.handoff.v1': finalAfter('HandoffAccept', 'HandoffDecline'),
  'ext.multi_round.v1': inRounds,
};

/** Leaves the Commitment aside: the caller knows who may send it. */
export function standingOf(
  mode: ModeName,
  all: PastMessage[],
  { participantId, messageTypes }: { participantId: string; messageTypes?: string[] },
): Standing {
  const own = all.filter(({ sender }) => sender === participantId);
  if (own.length === 0) return 'due';
  const maySend = (type: string): boolean => messageTypes?.includes(type) ?? true;
  return RULES[mode]({ participantId, all, own, maySend });
}

function ofType(messages: PastMessage[], ...types: string[]): PastMessage[] {
  return messages.filter(({ messageType }) => types.includes(messageType));
}

function finalAfter(...types: string[]): (history: SeatHistory) => Standing {
  return ({ own }) => (ofType(own, ...types).length > 0 ? 'final' : 'due');
}

/** After the first Vote the runtime takes only Votes, one from each seat for each proposal. */
function inDecision({ all, own, maySend }: SeatHistory): Standing {
  const hasSentForEachProposal = (type: string): boolean => {
    const answered = new Set(ofType(own, type).map(({ proposalId }) => proposalId));
    return ofType(all, 'Proposal').every(({ proposalId }) => answered.has(proposalId));
  };
  if (maySend('Vote') || ofType(own, 'Vote').length > 0)
    return ofType(own, 'Vote').length > 0 && hasSentForEachProposal('Vote') ? 'final' : 'due';
  if (ofType(all, 'Vote').length > 0) return 'final';
  const opinions = ['Evaluation', 'Objection'].filter(maySend);
  const hasAnswered = opinions.length > 0 && opinions.every(hasSentForEachProposal);
  return hasAnswered && !maySend('Proposal') ? 'answered' : 'due';
}

/** A seat may change its Accept, and may follow a Reject that is not terminal with an offer. */
function inNegotiation({ all, own }: SeatHistory): Standing {
  const last = own.at(-1)!;
  const since = all.slice(all.indexOf(last) + 1);
  if (last.terminal) return ofType(since, 'Withdraw').length > 0 ? 'due' : 'answered';

  const acceptsSame = ({ messageType, proposalId }: PastMessage): boolean =>
    messageType === 'Accept' && proposalId === last.proposalId;
  const settled = new Set([
    ...[...own, ...ofType(all, 'Withdraw')].map(({ proposalId }) => proposalId),
    ...all.map(({ supersedesProposalId }) => supersedesProposalId),
  ]);
  const offers = ofType(all, 'Proposal', 'CounterProposal');
  const hasAnsweredAll = offers.every(({ proposalId }) => settled.has(proposalId));
  return hasAnsweredAll && [last, ...since].every(acceptsSame) ? 'answered' : 'due';
}

/** A seat may revise its value for as long as another seat's differs. */
function inRounds({ participantId, all }: SeatHistory): Standing {
  const latest = new Map(ofType(all, 'Contribute').map((each) => [each.sender, each.contribution]));
  return latest.has(participantId) && new Set(latest.values()).size === 1 ? 'answered' : 'due';
}
