import type { ModeName } from '../../lib/macp/modes';
import { standingOf, type PastMessage } from '../../lib/session/last-word';

/** Messages are written `sender Type [proposal or value] [superseded proposal or "terminal"]`. */
function standing(mode: ModeName, history: string, messageTypes?: string[]) {
  const messages = history.split(', ').map((text): PastMessage => {
    const [sender = '', messageType = '', subject, detail] = text.split(' ');
    const terminal = detail === 'terminal';
    const supersedesProposalId = terminal ? undefined : detail;
    const about = { proposalId: subject, contribution: subject };
    return { sender, messageType, ...about, supersedesProposalId, terminal };
  });
  return standingOf(mode, messages, { participantId: 'me', messageTypes });
}

test.each<[string, string, string[]?]>([
  ['a Proposal p, b Vote p', 'due'],
  ['me Signal', 'due'],
  ['a Proposal p, me Evaluation p, b Vote p', 'due'],
  ['a Proposal p, me Vote p', 'final'],
  ['a Proposal p, a Proposal q, me Vote p', 'due'],
  ['a Proposal p, a Proposal q, me Vote q, me Vote p', 'final'],
  ['a Proposal p, me Evaluation p', 'answered', ['Evaluation']],
  ['a Proposal p, me Evaluation p, a Proposal q', 'due', ['Evaluation']],
  ['a Proposal p, me Evaluation p', 'due', ['Evaluation', 'Objection']],
  ['a Proposal p, me Evaluation p', 'due', ['Evaluation', 'Proposal']],
  ['a Proposal p, me Evaluation p, b Vote p', 'final', ['Evaluation', 'Objection']],
  ['a Proposal p, a Proposal q, me Vote p', 'due', ['Evaluation']],
])('in decision mode, after "%s" a seat is %s', (...[history, expected, messageTypes]) => {
  expect(standing('macp.mode.decision.v1', history, messageTypes)).toBe(expected);
});

test.each([
  ['a Proposal p, me Accept p, b Accept p', 'answered'],
  ['a Proposal p, me Reject p', 'due'],
  ['a Proposal p, me Reject p terminal', 'answered'],
  ['a Proposal p, me Reject p terminal, a Withdraw p', 'due'],
  ['a Proposal p, me CounterProposal q p', 'due'],
  ['a Proposal p, me Accept p, a CounterProposal q p', 'due'],
  ['a Proposal p, me Accept p, a Withdraw p', 'due'],
  ['a Proposal p, a Proposal q, me Accept p', 'due'],
  ['a Proposal p, b CounterProposal q p, me Accept q', 'answered'],
  ['a Proposal p, a Proposal q, me Reject q, me Accept p, b Accept q', 'due'],
])('in proposal mode, after "%s" a seat is %s', (history, expected) => {
  expect(standing('macp.mode.proposal.v1', history)).toBe(expected);
});

test.each<[ModeName, string, string]>([
  ['macp.mode.quorum.v1', 'a ApprovalRequest, b Approve', 'due'],
  ['macp.mode.quorum.v1', 'a ApprovalRequest, me Abstain', 'final'],
  ['macp.mode.quorum.v1', 'a ApprovalRequest, me Reject', 'final'],
  ['macp.mode.task.v1', 'a TaskRequest, me TaskAccept, me TaskUpdate', 'due'],
  ['macp.mode.task.v1', 'a TaskRequest, me TaskAccept, me TaskFail', 'final'],
  ['macp.mode.task.v1', 'a TaskRequest, me TaskReject', 'final'],
  ['macp.mode.handoff.v1', 'a HandoffOffer, b HandoffDecline', 'due'],
  ['macp.mode.handoff.v1', 'a HandoffOffer, me HandoffDecline', 'final'],
  ['ext.multi_round.v1', 'a Contribute x, me Contribute y', 'due'],
  ['ext.multi_round.v1', 'a Contribute x, me Contribute y, a Contribute y', 'answered'],
  ['ext.multi_round.v1', 'me Contribute y, a Contribute y, b Contribute x', 'due'],
])('in %s, after "%s" a seat is %s', (mode, history, expected) => {
  expect(standing(mode, history)).toBe(expected);
});
