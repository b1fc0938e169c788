import * as decision from './generated/macp/modes/decision_pb';
import * as handoff from './generated/macp/modes/handoff_pb';
import * as multiRound from './generated/macp/modes/multi-round_pb';
import * as proposal from './generated/macp/modes/proposal_pb';
import * as quorum from './generated/macp/modes/quorum_pb';
import * as task from './generated/macp/modes/task_pb';
import * as core from './generated/macp/v1/payloads_pb';

/** The payload of each message type that every mode shares. */
export const CORE_PAYLOADS = {
  SessionStart: core.SessionStartPayloadSchema,
  SessionCancel: core.SessionCancelPayloadSchema,
  SessionSuspend: core.SessionSuspendPayloadSchema,
  SessionResume: core.SessionResumePayloadSchema,
  Commitment: core.CommitmentPayloadSchema,
  Signal: core.SignalPayloadSchema,
  Progress: core.ProgressPayloadSchema,
};

/** The payload of each mode's own message types. */
export const MODE_PAYLOADS = {
  'macp.mode.decision.v1': {
    Proposal: decision.ProposalPayloadSchema,
    Evaluation: decision.EvaluationPayloadSchema,
    Objection: decision.ObjectionPayloadSchema,
    Vote: decision.VotePayloadSchema,
  },
  'macp.mode.proposal.v1': {
    Proposal: proposal.ProposalPayloadSchema,
    CounterProposal: proposal.CounterProposalPayloadSchema,
    Accept: proposal.AcceptPayloadSchema,
    Reject: proposal.RejectPayloadSchema,
    Withdraw: proposal.WithdrawPayloadSchema,
  },
  'macp.mode.task.v1': {
    TaskRequest: task.TaskRequestPayloadSchema,
    TaskAccept: task.TaskAcceptPayloadSchema,
    TaskReject: task.TaskRejectPayloadSchema,
    TaskUpdate: task.TaskUpdatePayloadSchema,
    TaskComplete: task.TaskCompletePayloadSchema,
    TaskFail: task.TaskFailPayloadSchema,
  },
  'macp.mode.handoff.v1': {
    HandoffOffer: handoff.HandoffOfferPayloadSchema,
    HandoffContext: handoff.HandoffContextPayloadSchema,
    HandoffAccept: handoff.HandoffAcceptPayloadSchema,
    HandoffDecline: handoff.HandoffDeclinePayloadSchema,
  },
  'macp.mode.quorum.v1': {
    ApprovalRequest: quorum.ApprovalRequestPayloadSchema,
    Approve: quorum.ApprovePayloadSchema,
    Reject: quorum.RejectPayloadSchema,
    Abstain: quorum.AbstainPayloadSchema,
  },
  'ext.multi_round.v1': {
    Contribute: multiRound.ContributePayloadSchema,
  },
};

export type ModeName = keyof typeof MODE_PAYLOADS;

export const MODE_NAMES = Object.keys(MODE_PAYLOADS) as ModeName[];

export function isModeName(name: string): name is ModeName {
  return Object.hasOwn(MODE_PAYLOADS, name);
}
