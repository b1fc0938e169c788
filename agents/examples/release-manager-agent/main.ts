import { runAgent } from '../../sdk/node';

runAgent({
  mode: 'macp.mode.quorum.v1',
  async onMessage({ type, payload }, session) {
    // Until the manager has a ballot in, the runtime counts it as an approval that may yet come.
    if (type === 'ApprovalRequest') {
      const reason = 'Whoever asks for approval does not give it.';
      await session.send('Abstain', { requestId: payload.requestId, reason });
    }

    // Waiting for everyone keeps the reasons the same whoever answers first.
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
