import { z } from 'zod';
import { auditEntrySchema, listAudit } from '../../lib/store/audit';
import { instant, whole } from '../http/params';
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
        action: text,
        resource: text,
        resourceId: text,
        createdAfter: instant.optional(),
        createdBefore: instant.optional(),
        limit: whole(1, 200).default(50),
        offset: whole(0).default(0),
      }),
      answer: z.object({ data: z.array(auditEntrySchema), total: z.number().int() }),
      handle: ({ query }) => listAudit(store, query),
    }),
  ];
});
