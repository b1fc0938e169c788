// The admin routes of ARP's reference software, with its paths, statuses and field names.
import { z } from 'zod';
import { listConnections, type Connection } from '../../lib/arp/connections';
import { requirePublicIdentity } from '../../lib/arp/identity';
import { addConnection } from '../../lib/arp/pairing';
import { readToken } from '../../lib/arp/read-pairing';
import { requireConnection, revokeConnection, setConnectionStatus } from '../../lib/arp/revoke';
import { tokenSchema } from '../../lib/arp/token';
import type { Services } from '../../lib/services';
import { toIso } from '../../lib/store/sql';
import { isConveneError } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';

export const connectionSchema = z.object({
  connection_id: z.string(),
  self_did: z.string(),
  peer_did: z.string(),
  role: z.enum(['subject', 'audience']).describe('Ours. The audience may call the subject.'),
  status: z.enum(['active', 'suspended', 'revoked', 'expired']),
  reason: z.string().nullable().describe('Why it was revoked or suspended.'),
  purpose: z.string(),
  token: tokenSchema,
  created_at: z.string(),
  expires_at: z.string(),
  revoked_at: z.string().nullable(),
});

export function toWireConnection(connection: Connection): z.infer<typeof connectionSchema> {
  const { id, peer, role, state, reason, token, createdAt, revokedAt } = connection;
  return {
    connection_id: id,
    self_did: token[role],
    peer_did: peer,
    role,
    status: state,
    reason,
    purpose: token.purpose,
    token,
    created_at: toIso(createdAt),
    expires_at: token.expires,
    revoked_at: toIso(revokedAt),
  };
}

const params = z.object({ id: z.string() });
const reasonSchema = z
  .string()
  .max(200)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must be one line of text')
  .nullish();
const okSchema = z.object({ ok: z.boolean() });

export const arpConnectionRoutes = defineRoutes((services: Pick<Services, 'config' | 'store'>) => {
  const { store } = services;
  return [
    route({
      method: 'post',
      path: '/admin/connections',
      summary: 'Add an ARP connection from a token that both principals have signed',
      body: z.looseObject({ token: z.unknown().optional().describe('The token, as an object.') }),
      status: 200,
      response: z.object({ connection: connectionSchema }),
      async handle({ body, res, audit }) {
        await requirePublicIdentity(store);
        try {
          const connection = await addConnection(services, readToken(body));
          await audit('arp-connection.add', connection.id, { peer: connection.peer });
          return { connection: toWireConnection(connection) };
        } catch (error) {
          if (isConveneError(error, 'VALIDATION_ERROR'))
            res.locals.errorFields = { error: 'invalid_token' };
          throw error;
        }
      },
    }),
    route({
      method: 'get',
      path: '/admin/connections',
      summary: 'List the ARP connections, oldest first',
      response: z.object({ connections: z.array(connectionSchema) }),
      async handle() {
        await requirePublicIdentity(store);
        return { connections: (await listConnections(store)).map(toWireConnection) };
      },
    }),
    route({
      method: 'get',
      path: '/admin/connections/:id',
      summary: 'Get an ARP connection',
      params,
      response: z.object({ connection: connectionSchema }),
      handle: async ({ params: { id } }) => ({
        connection: toWireConnection(await requireConnection(store, id)),
      }),
    }),
    route({
      method: 'post',
      path: '/admin/connections/:id/revoke',
      summary: 'End an ARP connection for good',
      params,
      body: z.object({ reason: reasonSchema.describe('Published in the revocation list.') }),
      status: 200,
      response: okSchema,
      async handle({ params: { id }, body, audit }) {
        const reason = body.reason || 'owner_revoked';
        if (await revokeConnection(store, id, reason))
          await audit('arp-connection.revoke', id, { reason });
        return { ok: true };
      },
    }),
    route({
      method: 'post',
      path: '/admin/connections/:id/suspend',
      summary: "Deny an ARP connection's requests until it is resumed",
      params,
      body: z.object({ reason: reasonSchema }),
      status: 200,
      response: okSchema,
      async handle({ params: { id }, body: { reason }, audit }) {
        if (await setConnectionStatus(store, id, 'suspended', reason))
          await audit('arp-connection.suspend', id, { reason });
        return { ok: true };
      },
    }),
    route({
      method: 'post',
      path: '/admin/connections/:id/resume',
      summary: 'Resume a suspended ARP connection',
      params,
      status: 200,
      response: okSchema,
      async handle({ params: { id }, audit }) {
        if (await setConnectionStatus(store, id, 'active'))
          await audit('arp-connection.resume', id);
        return { ok: true };
      },
    }),
  ];
});
