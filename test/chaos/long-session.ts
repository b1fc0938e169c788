import type { ConveneClient } from '../../lib/client';
import type { directClients } from '../support/direct-clients';

/**
 * Calls `sendOne` to send `count` messages in the run's session as fast as possible, then
 * commits. Returns the number of messages recorded and the number of workflow executions.
 */
export async function longSession(
  client: ConveneClient,
  direct: ReturnType<typeof directClients>,
  runId: string,
  count: number,
  sendOne: (left: number) => Promise<{ messageId: string }>,
) {
  const unrecorded = new Set<unknown>();
  let lastId = '';
  while (unrecorded.size < count)
    unrecorded.add((lastId = (await sendOne(count - unrecorded.size)).messageId));

  let seq = 0;
  for await (const { type, data, ...event } of client.events(runId)) {
    if (event.seq !== ++seq) throw new Error(`Event ${event.seq} came in place of ${seq}.`);
    const isNew = type === 'message.received' && unrecorded.delete(data.messageId);
    if (isNew && data.messageId === lastId) await direct.commit(runId);
    if (type === 'run.failed') throw new Error(`The run failed: ${data.error}`);
  }
  let executions = 0;
  for (let executionId: string | undefined; executionId !== ''; executions += 1) {
    const { history } = await direct.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: 'default',
      execution: { workflowId: runId, runId: executionId },
      maximumPageSize: 1,
    });
    executionId =
      history!.events![0]!.workflowExecutionStartedEventAttributes!.continuedExecutionRunId ?? '';
  }
  return { recorded: count - unrecorded.size, executions };
}
