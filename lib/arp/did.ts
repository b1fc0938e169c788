// Where a DID's documents are, and what we read from its DID document.
import { z } from 'zod';
import type { Config } from '../config';
import { ConveneError } from '../util/errors';
import { splitAtCommas } from '../util/text';
import { fromMultibase } from './keys';

const DID_WEB = /^did:web:((?:[a-z0-9-]+\.)*[a-z0-9-]+)((?::[\w-][\w.-]*)*)$/i;

/** The host and the path segments of a `did:web`. Throws `VALIDATION_ERROR` for any other DID. */
export function parseDidWeb(did: string): { host: string; path: string } {
  const [, host, path = ''] = DID_WEB.exec(did) ?? [];
  if (host && URL.canParse(`https://${host}`)) {
    return { host: host.toLowerCase(), path: path.replaceAll(':', '/') };
  }
  const problem = /%3A/i.test(did)
    ? 'has a port, which ARP does not allow. Leave it out, and map the DID to a URL in CONVENE_ARP_PEERS'
    : 'is not a did:web, such as did:web:example.com';
  throw new ConveneError('VALIDATION_ERROR', `${did} ${problem}.`);
}

/** The DID that an operator means by a DID, a domain or an origin. It is not checked. */
export function toDidWeb(name: string): string {
  if (name.startsWith('did:')) return name;
  const host = name.replace(/^https?:\/\/|\.?\/?$/g, '').toLowerCase();
  return `did:web:${host.replace(':', '%3A').replaceAll('/', ':')}`;
}

/** Reads CONVENE_ARP_PEERS into base URLs by DID. */
export function parsePeerUrls({
  CONVENE_ARP_PEERS,
}: Pick<Config, 'CONVENE_ARP_PEERS'>): Map<string, string> {
  const entries = splitAtCommas(CONVENE_ARP_PEERS).map((entry, index): [string, string] => {
    const [, did = '', url = ''] = /^(\S+?)\s*=\s*(https?:\/\/[^\s?#@]+)$/.exec(entry) ?? [];
    if (DID_WEB.test(did) && URL.canParse(url)) return [did, url.replace(/\/+$/, '')];
    throw new ConveneError(
      'INVALID_CONFIG',
      `CONVENE_ARP_PEERS: entry ${index + 1} is not like did:web:example.com=http://127.0.0.1:3001.`,
    );
  });
  return new Map(entries);
}

/** The public URL of a DID's `did.json`, or of a document beside it. */
export function documentUrl(did: string, name: 'did.json' | 'revocations.json'): string {
  const { host, path } = parseDidWeb(did);
  return `https://${host}${path || '/.well-known'}/${name}`;
}

const methodSchema = z.object({
  type: z.literal('Ed25519VerificationKey2020'),
  publicKeyMultibase: z.string().transform((text, context) => {
    const key = fromMultibase(text);
    if (!key) context.addIssue('must be an Ed25519 public key in base58btc');
    return key ?? z.NEVER;
  }),
});

/** A principal's document needs no more than this. */
export const keysDocumentSchema = z.object({
  id: z.string(),
  verificationMethod: z.array(methodSchema).min(1),
});

const messagingSchema = z.object({
  type: z.literal('DIDCommMessaging'),
  serviceEndpoint: z.url({ protocol: /^https?$/ }),
});

export const agentDocumentSchema = keysDocumentSchema.extend({
  principal: z.object({ did: z.string() }),
  service: z.array(z.unknown()).transform((services, context) => {
    const [messaging] = services.flatMap((each) => messagingSchema.safeParse(each).data ?? []);
    if (!messaging) context.addIssue('must have a DIDCommMessaging entry with a URL');
    return messaging ?? z.NEVER;
  }),
});
