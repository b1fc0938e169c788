import { z } from 'zod';
import { readEvents } from '../../../lib/store/events/read';
import { getRun } from '../../../lib/store/runs/find';
import { booleanParam, idParams, integerParam } from '../../http/params';
import { openResponseStream } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { eventFrames, lastEventId, resumeHeader, sseFrame } from '../../http/sse';
import { createRunBroadcasts } from './run-broadcast';

/** Events per read for a client that is behind. This bounds the memory that one client can use. */
const CATCH_UP_PAGE_SIZE = 100;

export const runStreamRoutes = defineRoutes(({ store }) => {
  const join = createRunBroadcasts(store);
  return [
    route({
      method: 'get',
      path: '/runs/:id/stream',
      summary: "Stream a run's events, each once and in order, with snapshots of its state",
      params: idParams,
      query: z.object({
        afterSeq: integerParam(0).default(0).describe('A later `Last-Event-ID` header wins.'),
        includeSnapshot: booleanParam.default(true),
        heartbeatMs: integerParam(1000).default(15_000),
      }),
      headers: resumeHeader,
      produces: 'text/event-stream',
      async handle({ params: { id }, query, req, res }) {
        let sentSeq = Math.max(query.afterSeq, lastEventId(req));
        await getRun(store, id);

        const { closed, write } = openResponseStream(res);
        let wake = (): void => undefined;
        const broadcast = join(id, () => wake(), closed);
        const heartbeatTimer = setInterval(() => {
          if (!res.writableNeedDrain) void write(sseFrame('heartbeat', { ts: new Date() }));
        }, query.heartbeatMs);
        closed.addEventListener('abort', () => clearInterval(heartbeatTimer), { once: true });

        // The stream stays open after the run ends, or MACP clients would keep reconnecting.
        let snapshotSeq: number | undefined;
        try {
          while (!closed.aborted) {
            const { latest, failure } = broadcast;
            if (failure) throw failure.error;
            const needsSnapshot = query.includeSnapshot && snapshotSeq !== latest?.lastSeq;
            if (
              latest &&
              needsSnapshot &&
              (snapshotSeq === undefined || sentSeq >= latest.lastSeq)
            ) {
              snapshotSeq = latest.lastSeq;
              await write(latest.snapshot);
            } else if (!latest || sentSeq >= latest.lastSeq) {
              await new Promise<void>((resolve) => (wake = resolve));
            } else if (sentSeq === latest.afterSeq) {
              sentSeq = latest.lastSeq;
              await write(latest.events);
            } else {
              const range = { afterSeq: sentSeq, toSeq: latest.lastSeq, limit: CATCH_UP_PAGE_SIZE };
              const page = await readEvents(store, id, range);
              // The page is empty if the run has been deleted.
              sentSeq = page.at(-1)?.seq ?? latest.lastSeq;
              await write(eventFrames(page));
            }
          }
        } finally {
          clearInterval(heartbeatTimer);
        }
      },
    }),
  ];
});
