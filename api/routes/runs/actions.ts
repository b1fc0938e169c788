import { z } from 'zod';
import { resendAction, skipAction } from '../../../lib/actions/control';
import { listActions } from '../../../lib/actions/list';
import { actionSchema } from '../../../lib/records/action';
import { idParams, uuid } from '../../http/params';
import { defineRoutes, route, type RouteContext } from '../../http/route';

const actionParams = idParams.extend({ actionId: uuid });

const requestOf = ({
  params,
  caller,
  res,
}: RouteContext<typeof actionParams, unknown, unknown>) => ({
  runId: params.id,
  actionId: params.actionId,
  actor: caller.name,
  requestId: res.get('x-request-id'),
});

export const actionRoutes = defineRoutes(({ store }) => [
  route({
    method: 'get',
    path: '/runs/:id/actions',
    summary: "List a run's actions and notifications, oldest first",
    params: idParams,
    response: z.array(actionSchema),
    handle: ({ params }) => listActions(store, params.id),
  }),
  route({
    method: 'post',
    path: '/runs/:id/actions/:actionId/resend',
    summary: 'Send an action again, with the same key and body',
    params: actionParams,
    status: 202,
    response: actionSchema,
    handle: (context) => resendAction(store, requestOf(context)),
  }),
  route({
    method: 'post',
    path: '/runs/:id/actions/:actionId/skip',
    summary: 'Give up a pending or failed action for good',
    params: actionParams,
    status: 200,
    response: actionSchema,
    handle: (context) => skipAction(store, requestOf(context)),
  }),
]);
