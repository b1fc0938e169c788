import { z } from 'zod';
import { auditEntrySchema, listAudit } from '../../lib/store/audit';
import { integerParam, lowerCaseList, timestampParam } from '../http/params';
import { defineRoutes, route } from '../http/route';

export const auditRoutes = defineRoutes(({ store }) => {
  const text = z.string().optional();
  return [
    route({
      method: 'get',
      path: '/audit',
      summary: 'List who changed what, newest first',
      query: z.object({
        actor: text,
        action: lowerCaseList.optional(),
        resource: lowerCaseList.optional(),
        resourceId: text,
        createdAfter: timestampParam.optional(),
        createdBefore: timestampParam.optional(),
        limit: integerParam(1, 200).default(50),
        offset: integerParam(0).default(0),
      }),
      response: z.object({ data: z.array(auditEntrySchema), total: z.number().int() }),
      handle: ({ query }) => listAudit(store, query),
    }),
  ];
});
