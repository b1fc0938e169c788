import { z } from 'zod';
import { runRecordSchema, toRunRecord, type StoredRun } from '../../lib/run/record';
import { isTerminal } from '../../lib/run/status';
import type { Services } from '../../lib/services';
import { getRun, waitForRun } from '../../lib/store/runs';
import { requestCancel } from '../../lib/temporal/run-control';
import { idParams } from '../params';
import { route, type Route } from '../route';

/** With no worker up the request still stands, and the answer shows the run as it is so far. */
const TAKES_EFFECT_WITHIN_MS = 10_000;

const reasonBody = z.object({ reason: z.string().max(1000).optional() });

export function runControlRoutes({ store, temporal }: Services): Route[] {
  const hasEnded = ({ progress }: StoredRun): boolean => isTerminal(progress.status);
  return [
    route({
      method: 'post',
      path: '/runs/:id/cancel',
      summary: 'Cancel a run. One that has ended keeps its status',
      params: idParams,
      body: reasonBody,
      answer: runRecordSchema,
      async handle({ params: { id }, body, audit }) {
        if (!hasEnded(await getRun(store, id))) {
          await requestCancel(temporal, id, body.reason || 'no reason was given');
          await audit('run.cancel', id, body);
        }
        const patience = AbortSignal.timeout(TAKES_EFFECT_WITHIN_MS);
        return toRunRecord(await waitForRun(store, id, hasEnded, patience));
      },
    }),
  ];
}
