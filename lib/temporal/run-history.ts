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

/** The executions that led up to `last` (default: the latest) and are still kept, oldest first. */
async function executionsOf(temporal: Temporal, runId: string, last?: string): Promise<string[]> {
  const described = await temporal
    .call(({ workflow }) => workflow.getHandle(runId, last).describe())
    .catch(ignoreNotFound);
  const executions: string[] = [];
  let id = described?.type === RUN_WORKFLOW ? described.runId : undefined;
  while (id) {
    const request = { execution: { workflowId: runId, runId: id }, maximumPageSize: 1 };
    const answer = await temporal
      .call(({ workflowService, options: { namespace } }) =>
        workflowService.getWorkflowExecutionHistory({ namespace, ...request }),
      )
      .catch(ignoreNotFound);
    if (!answer) break;
    executions.unshift(id);
    const started = answer.history?.events?.[0]?.workflowExecutionStartedEventAttributes;
    id = started?.continuedExecutionRunId ?? undefined;
  }
  return executions;
}

/**
 * Has a worker replay the run's history, for its events after `afterSeq`. Undefined if Temporal no
 * longer has it. `writer` is the execution whose events the store holds.
 */
export async function readHistory(
  temporal: Temporal,
  runId: string,
  { afterSeq, writer }: { afterSeq: number; writer?: string },
): Promise<(RunHistory & { isOpen: boolean }) | undefined> {
  let executions = await executionsOf(temporal, runId);
  // After a reset, the latest execution tells another story than the one that was recorded.
  if (writer && !executions.includes(writer)) {
    executions = await executionsOf(temporal, runId, writer);
  }
  const executionId = executions.at(-1);
  if (!executionId) return undefined;

  const latest = temporal.client.workflow.getHandle(runId, executionId);
  // Asked first: one that closes while it is read is then not mistaken for one that was cut short.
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

/** Asks Temporal to drop the run's history, which holds its inputs. It does so in the background. */
export async function deleteHistory(temporal: Temporal, runId: string): Promise<void> {
  for (const id of await executionsOf(temporal, runId)) {
    const workflowExecution = { workflowId: runId, runId: id };
    await temporal
      .call(({ workflowService, options: { namespace } }) =>
        workflowService.deleteWorkflowExecution({ namespace, workflowExecution }),
      )
      .catch(ignoreNotFound);
  }
}
