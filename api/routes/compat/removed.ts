import { z } from 'zod';
import { jsonObjectSchema } from '../../../lib/run/descriptor';
import { getRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

/** Routes from when MACP agents spoke through their control plane. */
export const removedRoutes = defineRoutes(({ store }) => {
  const removed = (name: 'messages' | 'signal' | 'context') =>
    route({
      method: 'post',
      path: `/runs/:id/${name}`,
      summary: 'Removed: agents send to the runtime themselves',
      params: idParams,
      status: 410,
      handle() {
        const message = `POST /runs/:id/${name} is gone: agents send to the MACP runtime, with their own tokens.`;
        throw new ConveneError('ENDPOINT_REMOVED', message);
      },
    });
  return [
    removed('messages'),
    removed('signal'),
    removed('context'),
    route({
      method: 'get',
      path: '/runs/:id/messages',
      summary: "Always empty. A session's messages are its `message.received` events",
      params: idParams,
      answer: z.array(jsonObjectSchema),
      handle: ({ params }) => getRun(store, params.id).then(() => []),
    }),
  ];
});
