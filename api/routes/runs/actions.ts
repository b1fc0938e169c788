import { z } from 'zod';
import { listActions } from '../../../lib/actions/list';
import { resendAction } from '../../../lib/actions/resend';
import { actionSchema } from '../../../lib/records/action';
import { idParams, uuid } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

export const actionRoutes = defineRoutes(({ store }) => [
  route({
    method: 'get',
    path: '/runs/:id/actions',
    summary: "List a run's actions and review notifications, oldest first",
    params: idParams,
    response: z.array(actionSchema),
    handle: ({ params }) => listActions(store, params.id),
  }),
  route({
    method: 'post',
    path: '/runs/:id/actions/:actionId/resend',
    summary: 'Send an action again, with the same key and body',
    params: idParams.extend({ actionId: uuid }),
    status: 202,
    response: actionSchema,
    handle: ({ params, caller, res }) =>
      resendAction(store, params.id, params.actionId, {
        actor: caller.name,
        requestId: res.get('x-request-id'),
      }),
  }),
]);
