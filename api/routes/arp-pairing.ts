// The admin routes that use our ARP keys, which never leave the server.
import { z } from 'zod';
import { dnsRecords } from '../../lib/arp/documents';
import { requirePublicIdentity } from '../../lib/arp/identity';
import { createInvitation, inviteRequestSchema } from '../../lib/arp/invitation';
import { acceptPairing, reviewPairing } from '../../lib/arp/pairing';
import { readPairing } from '../../lib/arp/read-pairing';
import { initIdentity, initRequestSchema, rotateAgentKey } from '../../lib/arp/setup';
import { proposalSchema, tokenSchema } from '../../lib/arp/token';
import type { Services } from '../../lib/services';
import { defineRoutes, route } from '../http/route';
import { connectionSchema, toWireConnection } from './arp-connections';

type Deps = Pick<Services, 'config' | 'store' | 'catalog'>;

const identitySchema = z.object({
  did: z.string(),
  principal: z.string(),
  publicKey: z.string(),
  url: z.string(),
  dnsRecords: z.array(z.object({ name: z.string(), value: z.string() })).describe('Of type TXT.'),
  warnings: z.array(z.string()),
});

const pairingBody = z.strictObject({
  pairing: z.string().describe("An invitation's link, or an invitation's or a token's payload."),
});

async function describeIdentity({ store, config }: Deps): Promise<z.infer<typeof identitySchema>> {
  const identity = await requirePublicIdentity(store);
  const { did, principal, publicKey, url } = identity;
  const warnings = [
    !config.AUTH_API_KEYS &&
      'AUTH_API_KEYS is not set. Set it before other machines can reach this API.',
    config.DATABASE_URL &&
      !config.CONVENE_SECRETS_KEY &&
      'The keys are sealed with keys/secrets.key in the data folder. Give its text, as ' +
        'CONVENE_SECRETS_KEY, to every API and worker that has another folder.',
    !url.startsWith('https:') && `${url} is not HTTPS, so it is only fit for trying ARP out.`,
  ].flatMap((warning) => warning || []);
  return { did, principal, publicKey, url, dnsRecords: dnsRecords(identity), warnings };
}

export const arpPairingRoutes = defineRoutes((services: Deps) => {
  return [
    route({
      method: 'post',
      path: '/admin/arp/init',
      summary: 'Turn ARP on. Keys that exist are never overwritten',
      body: initRequestSchema,
      status: 200,
      response: identitySchema.extend({ isNew: z.boolean() }),
      async handle({ body, audit }) {
        const isNew = await initIdentity(services, body);
        const identity = await describeIdentity(services);
        await audit('arp-identity.init', identity.did, { isNew, url: identity.url });
        return { ...identity, isNew };
      },
    }),
    route({
      method: 'post',
      path: '/admin/arp/rotate',
      summary: "Replace the ARP agent's key, and publish the old one as revoked",
      status: 200,
      response: identitySchema.extend({ revokedFingerprint: z.string() }),
      async handle({ audit }) {
        const revokedFingerprint = await rotateAgentKey(services);
        const identity = await describeIdentity(services);
        await audit('arp-identity.rotate', identity.did, { revokedFingerprint });
        return { ...identity, revokedFingerprint };
      },
    }),
    route({
      method: 'post',
      path: '/admin/arp/invite',
      summary: 'Sign an invitation for another ARP agent to call this one',
      body: inviteRequestSchema,
      status: 200,
      response: z.object({ link: z.string(), proposal: proposalSchema }),
      async handle({ body, audit }) {
        const invitation = await createInvitation(services, body);
        const { connection_id, audience } = invitation.proposal;
        await audit('arp-connection.invite', connection_id, { peer: audience });
        return invitation;
      },
    }),
    route({
      method: 'post',
      path: '/admin/arp/review',
      summary: 'Verify an ARP invitation or token, and return its signed terms',
      body: pairingBody,
      status: 200,
      response: z.object({ role: connectionSchema.shape.role, token: tokenSchema }),
      async handle({ body }) {
        await requirePublicIdentity(services.store);
        const { role, token } = await reviewPairing(services, readPairing(body.pairing));
        return { role, token };
      },
    }),
    route({
      method: 'post',
      path: '/admin/arp/accept',
      summary: 'Countersign an ARP invitation, or take a finished token, and add the connection',
      body: pairingBody,
      status: 200,
      response: z.object({ connection: connectionSchema }),
      async handle({ body, audit }) {
        await requirePublicIdentity(services.store);
        const connection = await acceptPairing(services, readPairing(body.pairing));
        await audit('arp-connection.add', connection.id, { peer: connection.peer });
        return { connection: toWireConnection(connection) };
      },
    }),
  ];
});
