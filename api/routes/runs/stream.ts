import { z } from 'zod';
import { readEvents } from '../../../lib/store/events/read';
import { getRun } from '../../../lib/store/runs/find';
import { idParams, whole, yesOrNo } from '../../http/params';
import { openOutlet } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { eventFrames, frame, lastEventId, resumeHeader } from '../../http/sse';
import { runBroadcasts } from './run-broadcast';

/** The most that is read for a client that is behind, and so the most that it can make us hold. */
const CATCH_UP_PAGE = 100;

export const runStreamRoutes = defineRoutes(({ store }) => {
  const join = runBroadcasts(store);
  return [
    route({
      method: 'get',
      path: '/runs/:id/stream',
      summary: "Stream a run's events, each once and in order, with snapshots of its state",
      params: idParams,
      query: z.object({
        afterSeq: whole(0).default(0).describe('A later `Last-Event-ID` header wins.'),
        includeSnapshot: yesOrNo.default(true),
        heartbeatMs: whole(1000).default(15_000),
      }),
      headers: resumeHeader,
      produces: 'text/event-stream',
      async handle({ params: { id }, query, req, res }) {
        let sentSeq = Math.max(query.afterSeq, lastEventId(req));
        await getRun(store, id);

        const { closed, write } = openOutlet(res);
        let wake = (): void => undefined;
        const broadcast = join(id, () => wake(), closed);
        const beating = setInterval(() => {
          if (!res.writableNeedDrain) void write(frame('heartbeat', { ts: new Date() }));
        }, query.heartbeatMs);
        closed.addEventListener('abort', () => clearInterval(beating), { once: true });

        // It stays open after the run's end, because MACP clients reconnect to a closed stream.
        let shownSeq: number | undefined;
        try {
          while (!closed.aborted) {
            const { latest, failure } = broadcast;
            if (failure) throw failure.error;
            const owesSnapshot = query.includeSnapshot && shownSeq !== latest?.lastSeq;
            if (latest && owesSnapshot && (shownSeq === undefined || sentSeq >= latest.lastSeq)) {
              shownSeq = latest.lastSeq;
              await write(latest.snapshot);
            } else if (!latest || sentSeq >= latest.lastSeq) {
              await new Promise<void>((resolve) => (wake = resolve));
            } else if (sentSeq === latest.afterSeq) {
              sentSeq = latest.lastSeq;
              await write(latest.events);
            } else {
              const range = { afterSeq: sentSeq, toSeq: latest.lastSeq, limit: CATCH_UP_PAGE };
              const page = await readEvents(store, id, range);
              // Empty when the run has been deleted.
              sentSeq = page.at(-1)?.seq ?? latest.lastSeq;
              await write(eventFrames(page));
            }
          }
        } finally {
          clearInterval(beating);
        }
      },
    }),
  ];
});
