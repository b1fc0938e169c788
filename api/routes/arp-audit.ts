import { z } from 'zod';
import { arpAuditEntrySchema, chainCheckSchema, readAudit, verifyAudit } from '../../lib/arp/audit';
import { requireConnection } from '../../lib/arp/revoke';
import type { Services } from '../../lib/services';
import { integerParam } from '../http/params';
import { defineRoutes, route } from '../http/route';

const params = z.object({ id: z.string() });

export const arpAuditRoutes = defineRoutes(({ store }: Pick<Services, 'store'>) => {
  return [
    route({
      method: 'get',
      path: '/admin/connections/:id/audit',
      summary: "List the entries of an ARP connection's audit chain, oldest first",
      params,
      query: z.object({
        fromSeq: integerParam(0).default(0),
        limit: integerParam(1, 1000).default(1000),
      }),
      response: z.object({ entries: z.array(arpAuditEntrySchema) }),
      async handle({ params: { id }, query }) {
        await requireConnection(store, id);
        return { entries: await readAudit(store, id, query) };
      },
    }),
    route({
      method: 'get',
      path: '/admin/connections/:id/audit/verify',
      summary: "Verify the hashes of an ARP connection's audit chain",
      params,
      response: chainCheckSchema,
      async handle({ params: { id } }) {
        await requireConnection(store, id);
        return verifyAudit(store, id);
      },
    }),
  ];
});
