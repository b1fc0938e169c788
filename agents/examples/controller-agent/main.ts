import { runAgent } from '../../sdk/node';

runAgent({
  mode: 'macp.mode.task.v1',
  async onMessage({ type, payload, sender }, session) {
    if (type === 'TaskComplete') {
      const reason = payload.summary || `${sender} completed the task.`;
      await session.commit({ action: 'task.completed', outcomePositive: true, reason });
    } else if (type === 'TaskFail' || type === 'TaskReject') {
      const reason = payload.reason || `${sender} did not do the task.`;
      await session.commit({ action: 'task.failed', outcomePositive: false, reason });
    }
  },
});
