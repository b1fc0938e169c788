import { z } from 'zod';
import { endAbandonedRun } from '../../../activities/events';
import { runStateSchema } from '../../../lib/run/state';
import { readAllEvents, readState } from '../../../lib/store/events/read';
import { NO_EXECUTION } from '../../../lib/store/runs/append';
import { findRun, getRun } from '../../../lib/store/runs/find';
import { restoreRun } from '../../../lib/store/runs/restore';
import { readHistory } from '../../../lib/temporal/run-history';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

export const runRebuildRoutes = defineRoutes((services) => {
  const { store, temporal } = services;
  return [
    route({
      method: 'post',
      path: '/runs/:id/projection/rebuild',
      summary: "Restore what the store lacks of a run from its workflow's history",
      params: idParams,
      response: runStateSchema.extend({
        rebuilt: z.literal(true),
        latestSeq: z.number().int(),
        restoredEvents: z.number().int(),
      }),
      async handle({ params: { id }, audit }) {
        const owner = (await findRun(store, id))?.executionId;
        const recorded = await readAllEvents(store, id);
        const history = await readHistory(temporal, id, {
          afterSeq: recorded.findLast(({ seq }, index) => seq === index + 1)?.seq ?? 0,
          writer: owner === NO_EXECUTION ? undefined : owner,
        });
        if (!history) {
          await getRun(store, id);
          throw new ConveneError(
            'HISTORY_UNAVAILABLE',
            `Temporal no longer has the history of run ${id}, so there is nothing to rebuild ` +
              "from. The store's copy is unchanged.",
          );
        }
        const restoredEvents = await restoreRun(store, history);
        // A terminated workflow's history has no terminal run event.
        if (!history.isOpen)
          await endAbandonedRun(services, id, restoredEvents > 0 ? 'rebuilt' : 'new');
        await audit('run.rebuild', id, { restoredEvents });
        const state = await readState(store, id);
        const { latestSeq } = state.timeline;
        return { ...state, rebuilt: true as const, latestSeq, restoredEvents };
      },
    }),
  ];
});
