import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { runStateSchema } from '../../../lib/run/state';
import { eventPages, readState } from '../../../lib/store/events/read';
import { getRun } from '../../../lib/store/runs/find';
import { idParams, integerParam } from '../../http/params';
import { openResponseStream } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { eventFrames, lastEventId, resumeHeader } from '../../http/sse';

const MAX_PAUSE_MS = 2000;

const playbackSchema = z.object({
  mode: z.enum(['timed', 'instant', 'step']).default('timed'),
  speed: z.coerce.number().min(0.1).default(1),
  fromSeq: integerParam(1).optional(),
  toSeq: integerParam(1).optional(),
});

/** Plays back stored events, which MACP calls replay. Nothing runs again; `/retry` does that. */
export const playbackRoutes = defineRoutes(({ store }) => {
  return [
    route({
      method: 'post',
      path: '/runs/:id/replay',
      summary: "Get the URLs that play a run's recorded events back",
      access: 'read',
      params: idParams,
      body: playbackSchema,
      response: playbackSchema.extend({
        runId: z.string(),
        streamUrl: z.string(),
        stateUrl: z.string(),
      }),
      async handle({ params: { id }, body }) {
        await getRun(store, id);
        const query = Object.entries(body).map(
          ([name, value]) => `${name}=${encodeURIComponent(value)}`,
        );
        const streamUrl = `/runs/${id}/replay/stream?${query.join('&')}`;
        return { runId: id, ...body, streamUrl, stateUrl: `/runs/${id}/replay/state` };
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/replay/state',
      summary: "Read a run's state as it was after one of its events",
      params: idParams,
      query: z.object({ seq: integerParam(0).optional() }),
      response: runStateSchema,
      async handle({ params: { id }, query }) {
        await getRun(store, id);
        return readState(store, id, query.seq);
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/replay/stream',
      summary: "Stream a run's recorded events, at their own pace or at once, and then close",
      params: idParams,
      query: playbackSchema,
      headers: resumeHeader,
      produces: 'text/event-stream',
      async handle({ params: { id }, query: { mode, speed, fromSeq = 1, toSeq }, req, res }) {
        const afterSeq = Math.max(fromSeq - 1, lastEventId(req));
        await getRun(store, id);
        const { closed, write } = openResponseStream(res);
        let previousAt: number | undefined;
        for await (const page of eventPages(store, id, { afterSeq, toSeq })) {
          for (const event of page) {
            const at = Date.parse(event.ts);
            const pauseMs = Math.min((at - (previousAt ?? at)) / speed, MAX_PAUSE_MS);
            previousAt = at;
            if (mode === 'timed' && pauseMs > 0) await sleep(pauseMs);
            if (closed.aborted) return;
            await write(eventFrames([event]));
          }
        }
        res.end();
      },
    }),
  ];
});
