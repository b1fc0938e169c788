// Bundled with the workflows by `replay.ts`. Runs inside the workflow sandbox.
import { proxySinks, type Sinks, type WorkflowInterceptors } from '@temporalio/workflow';
import type { RunEvent } from '../../lib/run/event';
import type { RunHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import type { RunInput } from '../../lib/temporal/contract';

export interface ReplaySinks extends Sinks {
  replay: { event(json: string): void };
}

const { replay } = proxySinks<ReplaySinks>();

function report(events: RunEvent[]): void {
  for (const event of events) replay.event(JSON.stringify(event));
}

/** Reports every event that a run writes to the store. */
export const interceptors = (): WorkflowInterceptors => ({
  inbound: [
    {
      execute(input, next) {
        const order = input.args[0] as RunInput;
        // With `isStored`, the API wrote the first event, from a journal of the same header.
        if (order.isStored) report(new Journal(order as RunHeader).events);
        return next(input);
      },
    },
  ],
  outbound: [
    {
      scheduleLocalActivity(input, next) {
        if (input.activityType === 'recordEvents')
          report((input.args[0] as { events: RunEvent[] }).events);
        return next(input);
      },
    },
  ],
});
