import type { Logger } from '../config/log';
import { listDueActions, markDispatched, type DueAction } from '../store/actions';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { ACTION_WORKFLOW, actionWorkflowId, redeliverSignal } from '../temporal/contract';
import { ignoreAlreadyStarted, startDispatchLoop, type Dispatcher } from '../temporal/dispatcher';

interface DispatcherDeps {
  store: Store;
  temporal: Temporal;
  log: Logger;
}

const ROWS_PER_PAGE = 20;

/**
 * Starts a workflow for each due row of the outbox. A row is marked only after that, so a crash
 * loses nothing. A workflow that is started twice sends nothing for a row that is not pending.
 */
export function startActionDispatcher({ store, temporal, log }: DispatcherDeps): Dispatcher {
  async function dispatch(action: DueAction): Promise<void> {
    const options = {
      workflowId: actionWorkflowId(action.id),
      taskQueue: temporal.taskQueue,
      args: [action.id],
      staticSummary: `${action.kind} of run ${action.run_id}`,
    };
    await temporal
      .call<unknown>(({ workflow }) =>
        action.resends > action.signalled_resends
          ? workflow.signalWithStart(ACTION_WORKFLOW, { ...options, signal: redeliverSignal })
          : workflow.start(ACTION_WORKFLOW, options),
      )
      .catch(ignoreAlreadyStarted);
    await markDispatched(store, action);
  }

  return startDispatchLoop(log, async () => {
    const due = await listDueActions(store, ROWS_PER_PAGE);
    await Promise.all(due.map(dispatch));
    return { hasMore: due.length === ROWS_PER_PAGE };
  });
}
