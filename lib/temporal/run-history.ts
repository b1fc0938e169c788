import { isGrpcServiceError, WorkflowNotFoundError } from '@temporalio/client';
import type { RunEvent } from '../run/event';
import type { RunHistory } from '../store/runs/restore';
import type { Temporal } from './connection';
import { eventsQuery, headerQuery, RUN_WORKFLOW } from './contract';

const NOT_FOUND_STATUS = 5;

function ignoreNotFound(error: unknown): undefined {
  const isNotFound = isGrpcServiceError(error) && Number(error.code) === NOT_FOUND_STATUS;
  if (isNotFound || error instanceof WorkflowNotFoundError) return undefined;
  throw error;
}

/** The retained executions up to and including `last` (default: the latest), oldest first. */
async function listExecutions(temporal: Temporal, runId: string, last?: string): Promise<string[]> {
  const described = await temporal
    .call(({ workflow }) => workflow.getHandle(runId, last).describe())
    .catch(ignoreNotFound);
  const executions: string[] = [];
  let id = described?.type === RUN_WORKFLOW ? described.runId : undefined;
  while (id) {
    const request = { execution: { workflowId: runId, runId: id }, maximumPageSize: 1 };
    const response = await temporal
      .call(({ workflowService, options: { namespace } }) =>
        workflowService.getWorkflowExecutionHistory({ namespace, ...request }),
      )
      .catch(ignoreNotFound);
    if (!response) break;
    executions.unshift(id);
    const started = response.history?.events?.[0]?.workflowExecutionStartedEventAttributes;
    id = started?.continuedExecutionRunId ?? undefined;
  }
  return executions;
}

/**
 * Has a worker replay the run's history, and returns the events after `afterSeq`. Returns undefined
 * if Temporal no longer has the history. `writer` is the execution whose events the store holds.
 */
export async function readHistory(
  temporal: Temporal,
  runId: string,
  { afterSeq, writer }: { afterSeq: number; writer?: string },
): Promise<(RunHistory & { isOpen: boolean }) | undefined> {
  let executions = await listExecutions(temporal, runId);
  // After a reset, the latest execution's events differ from the stored ones.
  if (writer && !executions.includes(writer)) {
    executions = await listExecutions(temporal, runId, writer);
  }
  const executionId = executions.at(-1);
  if (!executionId) return undefined;

  const latest = temporal.client.workflow.getHandle(runId, executionId);
  // Read before the events, so that a run that closes during the read does not look truncated.
  const { status } = await temporal.call(() => latest.describe());
  const header = await temporal.call(() => latest.query(headerQuery));
  const events: RunEvent[] = [];
  for (const id of executions) {
    const handle = temporal.client.workflow.getHandle(runId, id);
    for (;;) {
      const from = events.at(-1)?.seq ?? afterSeq;
      const page = await temporal.call(() => handle.query(eventsQuery, from));
      if (page.length === 0) break;
      events.push(...page);
    }
  }
  const isOpen = status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW';
  return { header, events, executionId, isOpen };
}

/**
 * Asks Temporal to delete the run's history, which holds its inputs. The deletion is asynchronous.
 */
export async function deleteHistory(temporal: Temporal, runId: string): Promise<void> {
  for (const id of await listExecutions(temporal, runId)) {
    const workflowExecution = { workflowId: runId, runId: id };
    await temporal
      .call(({ workflowService, options: { namespace } }) =>
        workflowService.deleteWorkflowExecution({ namespace, workflowExecution }),
      )
      .catch(ignoreNotFound);
  }
}
