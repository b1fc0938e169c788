// A plain ARP agent on loopback, which signs without lib/arp.
import { createPrivateKey, randomUUID, sign, type KeyObject } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { vector } from './arp-vectors';
import { until } from './processes';

export const { alpha: ALPHA, beta: BETA } = vector('keys');

export function privateKeyOf(seedHex: string): KeyObject {
  const key = Buffer.from(`302e020100300506032b657004220420${seedHex}`, 'hex');
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

/** The vectors' beta, which sends to alpha. */
export async function startPlainAgent() {
  const agent = {
    url: '',
    /** The vectors' keys that it signs with and publishes. */
    keys: BETA,
    documentFetches: 0,
    /** The payloads that it was posted. */
    received: [] as any[],
    receipt: { status: 200, body: { ok: true } as object },
    /** Signs a request, with `changes` to its payload. */
    envelope(body: object, changes: object = {}, kid = `${BETA.agentDid}#key-1`): string {
      const payload = {
        id: randomUUID(),
        type: 'https://didcomm.org/arp/1.0/request',
        from: BETA.agentDid,
        to: [ALPHA.agentDid],
        created_time: Math.floor(Date.now() / 1000),
        body,
        ...changes,
      };
      const signed = [{ alg: 'EdDSA', typ: 'application/didcomm-signed+json', kid }, payload]
        .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
        .join('.');
      const signature = sign(null, Buffer.from(signed), privateKeyOf(agent.keys.agentSeedHex));
      return `${signed}.${signature.toString('base64url')}`;
    },
    reply: (thid: string, body: object): string =>
      agent.envelope(body, { type: 'https://didcomm.org/arp/1.0/response', thid }),
    /** Waits for the message at `index`. */
    message: (index: number): Promise<any> => until(() => agent.received[index]),
    close: () => server.close().closeAllConnections(),
  };

  const server = createServer(async (req, res) => {
    if (req.method === 'POST') {
      const [, payload = ''] = (await text(req)).split('.');
      agent.received.push(JSON.parse(Buffer.from(payload, 'base64url').toString()));
      return res.writeHead(agent.receipt.status).end(JSON.stringify(agent.receipt.body));
    }
    agent.documentFetches += 1;
    const publicKeyMultibase = agent.keys.agentPublicKeyMultibase;
    const document = {
      id: BETA.agentDid,
      verificationMethod: [{ type: 'Ed25519VerificationKey2020', publicKeyMultibase }],
      service: [{ type: 'DIDCommMessaging', serviceEndpoint: `${agent.url}/didcomm` }],
      principal: { did: BETA.ownerDid },
    };
    return res.end(JSON.stringify(document));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  agent.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return agent;
}
