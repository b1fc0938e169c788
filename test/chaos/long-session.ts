import type { ConveneClient } from '../../lib/client';
import type { backstage } from '../support/direct-clients';

/**
 * Has `sendOne` send `count` messages in the run's session as fast as the runtime takes them, then
 * commits. Answers how many of them were recorded, and over how many workflow executions.
 */
export async function longSession(
  client: ConveneClient,
  behind: ReturnType<typeof backstage>,
  runId: string,
  count: number,
  sendOne: (left: number) => Promise<{ messageId: string }>,
) {
  const unheard = new Set<unknown>();
  let lastId = '';
  while (unheard.size < count)
    unheard.add((lastId = (await sendOne(count - unheard.size)).messageId));

  let seq = 0;
  for await (const { type, data, ...event } of client.events(runId)) {
    if (event.seq !== ++seq) throw new Error(`Event ${event.seq} came in place of ${seq}.`);
    const isNew = type === 'message.received' && unheard.delete(data.messageId);
    if (isNew && data.messageId === lastId) await behind.commit(runId);
    if (type === 'run.failed') throw new Error(`The run failed: ${data.error}`);
  }
  let executions = 0;
  for (let executionId: string | undefined; executionId !== ''; executions += 1) {
    const { history } = await behind.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: 'default',
      execution: { workflowId: runId, runId: executionId },
      maximumPageSize: 1,
    });
    executionId =
      history!.events![0]!.workflowExecutionStartedEventAttributes!.continuedExecutionRunId ?? '';
  }
  return { recorded: count - unheard.size, executions };
}
