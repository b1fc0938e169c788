import { runRecordSchema, toRunRecord } from '../../../lib/run/record';
import { idParams, reasonBody } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { archive, cancel, remove, suspendOrResume } from './run-actions';

export const runControlRoutes = defineRoutes((services) => {
  const suspendOrResumeRoute = (verb: 'suspend' | 'resume', summary: string) =>
    route({
      method: 'post',
      path: `/runs/:id/${verb}`,
      summary,
      params: idParams,
      body: reasonBody,
      response: runRecordSchema,
      handle: async ({ params, body, audit }) =>
        toRunRecord(await suspendOrResume(services, audit, params.id, { verb, ...body })),
    });
  return [
    route({
      method: 'post',
      path: '/runs/:id/cancel',
      summary: 'Cancel a run. A run that has ended keeps its status',
      params: idParams,
      body: reasonBody,
      response: runRecordSchema,
      handle: async ({ params, body, audit }) =>
        toRunRecord(await cancel(services, audit, params.id, body)),
    }),
    suspendOrResumeRoute('suspend', 'Suspend a running run, which stops its TTL'),
    suspendOrResumeRoute('resume', 'Resume a suspended run'),
    route({
      method: 'post',
      path: '/runs/:id/archive',
      summary: 'Hide a run from lists',
      params: idParams,
      response: runRecordSchema,
      handle: async ({ params, audit }) => toRunRecord(await archive(services, audit, params.id)),
    }),
    route({
      method: 'delete',
      path: '/runs/:id',
      summary: 'Delete a run that has ended, with everything that is stored for it',
      params: idParams,
      status: 204,
      handle: ({ params, audit }) => remove(services, audit, params.id),
    }),
  ];
});
