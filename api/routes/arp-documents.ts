// ARP's public documents. Each is 404 until `convene arp init`.
import type { Response } from 'express';
import { z } from 'zod';
import {
  agentCard,
  ARP_PATHS,
  arpDocument,
  certFingerprint,
  didDocument,
  representationJwt,
} from '../../lib/arp/documents';
import { requireIdentity, requirePublicIdentity } from '../../lib/arp/identity';
import { revocationList } from '../../lib/arp/revocation-list';
import { jsonObjectSchema } from '../../lib/run/descriptor';
import type { JsonObject } from '../../lib/run/json';
import { defineRoutes, route } from '../http/route';

/** Any page may read them. No cache may hide a rotation or a revocation. */
const publish = (res: Response): Response =>
  res.set({ 'access-control-allow-origin': '*', 'cache-control': 'no-cache' });

function documentRoute<Path extends string>(
  path: Path,
  summary: string,
  read: () => Promise<JsonObject>,
) {
  return route({
    method: 'get',
    path,
    summary,
    access: 'public',
    response: jsonObjectSchema,
    handle({ res }) {
      publish(res);
      return read();
    },
  });
}

export const arpDocumentRoutes = defineRoutes((services) => {
  const identity = () => requirePublicIdentity(services.store);
  return [
    documentRoute(ARP_PATHS.did, "Publish the ARP agent's DID document", async () =>
      didDocument(await identity()),
    ),
    documentRoute(ARP_PATHS.agentCard, "Publish the ARP agent's card", async () =>
      agentCard(await identity()),
    ),
    documentRoute(ARP_PATHS.arp, 'Publish the version and the capabilities of ARP', async () =>
      arpDocument(await identity()),
    ),
    documentRoute(ARP_PATHS.revocations, 'Publish the revoked ARP connections and keys', () =>
      revocationList(services),
    ),
    route({
      method: 'get',
      path: ARP_PATHS.representation,
      summary: "Publish the principal's statement that the ARP agent acts for it",
      access: 'public',
      produces: 'application/jwt',
      async handle({ res }) {
        const jwt = representationJwt(await requireIdentity(services));
        publish(res).type('application/jwt').end(jwt);
      },
    }),
    route({
      method: 'get',
      path: ARP_PATHS.health,
      summary: 'Say that ARP is on, and which certificate its public host has',
      access: 'public',
      response: z.object({
        ok: z.boolean(),
        did: z.string(),
        cert_fingerprint: z.string().optional().describe('With `CONVENE_ARP_TLS_CERT`.'),
      }),
      async handle({ res }) {
        publish(res);
        const { did } = await identity();
        return { ok: true, did, cert_fingerprint: certFingerprint(services.config) };
      },
    }),
    route({
      method: 'get',
      path: ARP_PATHS.pair,
      summary: "Tell a person who opens an ARP invitation's link what to do with it",
      access: 'public',
      produces: 'text/plain',
      async handle({ res }) {
        const { did } = await identity();
        const lines = [
          `Opening an invitation to pair with ${did} changes nothing.`,
          'Give the whole link to your ARP agent, which shows the terms first. With Convene:',
          '',
          "  convene arp accept 'LINK'",
        ];
        res.type('text/plain').send(`${lines.join('\n')}\n`);
      },
    }),
  ];
});
