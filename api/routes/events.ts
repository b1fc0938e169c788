import { z } from 'zod';
import { toWireEvent, wireEventSchema } from '../../lib/run/event';
import type { Services } from '../../lib/services';
import { readEvents } from '../../lib/store/events';
import { getRun } from '../../lib/store/runs';
import { idParams, whole } from '../params';
import { route, type Route } from '../route';

export function eventRoutes({ store }: Services): Route[] {
  return [
    route({
      method: 'get',
      path: '/runs/:id/events',
      summary: "Read a run's events",
      params: idParams,
      query: z.object({ afterSeq: whole(0).default(0), limit: whole(1, 10_000).default(200) }),
      answer: z.array(wireEventSchema),
      async handle({ params, query }) {
        await getRun(store, params.id);
        return (await readEvents(store, params.id, query)).map(toWireEvent);
      },
    }),
  ];
}
