import { runAgent } from '../../sdk/node';

runAgent({
  mode: 'macp.mode.quorum.v1',
  async onMessage({ type, payload }, session) {
    // The manager abstains, because the runtime counts a missing ballot as a possible approval.
    if (type === 'ApprovalRequest') {
      const reason = 'Whoever asks for approval does not give it.';
      await session.send('Abstain', { requestId: payload.requestId, reason });
    }

    // Wait for every ballot, so that the Commitment's reason does not depend on arrival order.
    const [request] = session.messages('ApprovalRequest');
    const approvals = session.messages('Approve').length;
    const rejections = session.messages('Reject');
    const ballots = approvals + rejections.length + session.messages('Abstain').length;
    if (!request || ballots < session.participants.length) return;

    const { requiredApprovals } = request.payload;
    const approved = approvals >= requiredApprovals;
    const objections = rejections.map(({ sender, payload }) => `${sender}: ${payload.reason}`);
    await session.commit({
      action: approved ? 'quorum.approved' : 'quorum.rejected',
      outcomePositive: approved,
      reason: [`${approvals} approved, ${requiredApprovals} needed.`, ...objections.sort()].join(
        ' ',
      ),
    });
  },
});
