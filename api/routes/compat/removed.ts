import { z } from 'zod';
import { jsonObjectSchema } from '../../../lib/run/descriptor';
import { getRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

/** Legacy MACP control plane routes, through which agents sent messages. */
export const removedRoutes = defineRoutes(({ store }) => {
  const removedRoute = (name: 'messages' | 'signal' | 'context') =>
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
    removedRoute('messages'),
    removedRoute('signal'),
    removedRoute('context'),
    route({
      method: 'get',
      path: '/runs/:id/messages',
      summary: "Always empty. A session's messages are its `message.received` events",
      params: idParams,
      response: z.array(jsonObjectSchema),
      handle: ({ params }) => getRun(store, params.id).then(() => []),
    }),
  ];
});
