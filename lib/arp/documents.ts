// The documents and DNS records that publish our identity.
import { X509Certificate } from 'node:crypto';
import { readPem, type Config } from '../config';
import type { JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import { parseDidWeb } from './did';
import type { Identity, PublicIdentity } from './identity';
import { fingerprintOf, fromMultibase, keyIdOf } from './keys';
import { signJws } from './signatures';

/** The routes that anyone may call, under any host name. */
export const ARP_PATHS = {
  did: '/.well-known/did.json',
  agentCard: '/.well-known/agent-card.json',
  arp: '/.well-known/arp.json',
  representation: '/.well-known/representation.jwt',
  revocations: '/.well-known/revocations.json',
  health: '/health',
  pair: '/pair',
  didcomm: '/didcomm',
} as const;

const REPRESENTATION_SECONDS = 30 * 24 * 3600;
/** The schema requires a limit. Convene has none. */
const MAX_CONNECTIONS = 1_000_000;

export function didDocument(identity: PublicIdentity): JsonObject {
  const { did, keyId, principal, publicKey, url } = identity;
  return {
    '@context': ['https://www.w3.org/ns/did/v1'],
    id: did,
    controller: principal,
    verificationMethod: [
      {
        id: keyId,
        type: 'Ed25519VerificationKey2020',
        controller: did,
        publicKeyMultibase: publicKey,
      },
    ],
    authentication: [keyId],
    assertionMethod: [keyId],
    keyAgreement: [keyId],
    service: [
      {
        id: `${did}#didcomm`,
        type: 'DIDCommMessaging',
        serviceEndpoint: url + ARP_PATHS.didcomm,
        accept: ['didcomm/v2'],
      },
      { id: `${did}#agent-card`, type: 'AgentCard', serviceEndpoint: url + ARP_PATHS.agentCard },
    ],
    principal: { did: principal, representationVC: url + ARP_PATHS.representation },
  };
}

/** Both documents must name this URL. As in the reference, nothing is served there. */
const policySchemaUrl = (url: string): string => `${url}/.well-known/policy-schema.json`;

export function agentCard({ did, name, description, url, createdAt }: PublicIdentity): JsonObject {
  return {
    arp_version: '0.1',
    name,
    did,
    description,
    created_at: new Date(createdAt).toISOString(),
    endpoints: { didcomm: url + ARP_PATHS.didcomm, pairing: url + ARP_PATHS.pair },
    accepted_protocols: ['didcomm/v2'],
    supported_scopes: [],
    payment: { x402_enabled: false, currencies: [], pricing_url: null },
    vc_requirements: [],
    policy: { engine: 'cedar', schema: policySchemaUrl(url) },
  };
}

export function arpDocument({ url }: PublicIdentity): JsonObject {
  return {
    version: '0.1',
    capabilities: ['didcomm-v2', 'cedar-pdp'],
    scope_catalog_url: `${url}/.well-known/scope-catalog.json`,
    policy_schema_url: policySchemaUrl(url),
  };
}

/** The principal's statement that the agent acts for it. */
export function representationJwt({ did, principal, principalKey }: Identity): string {
  const iat = Math.floor(Date.now() / 1000);
  const vc = {
    '@context': ['https://www.w3.org/2018/credentials/v1'],
    type: ['VerifiableCredential', 'AgentRepresentation'],
    credentialSubject: {
      id: did,
      representedBy: principal,
      scope: 'full',
      constraints: { maxConcurrentConnections: MAX_CONNECTIONS, allowedTransferOfOwnership: false },
    },
  };
  const claims = { iss: principal, sub: did, iat, exp: iat + REPRESENTATION_SECONDS, vc };
  return signJws({ kid: keyIdOf(principal), typ: 'JWT' }, claims, principalKey);
}

/** The TXT records to publish. */
export function dnsRecords(identity: PublicIdentity): { name: string; value: string }[] {
  const { did, principal, publicKey, url } = identity;
  const fingerprint = fingerprintOf(fromMultibase(publicKey)!).replace('sha256:', '');
  const values = {
    _arp: 'v=1; caps=didcomm; pdp=cedar',
    _did: `did=${did}; fp=${fingerprint}`,
    _didcomm: `url=${url}${ARP_PATHS.didcomm}; v=2`,
    _revocation: `url=${url}${ARP_PATHS.revocations}; poll=300`,
    '_principal.owner': `did=${principal}; rep=${url}${ARP_PATHS.representation}`,
  };
  const { host } = parseDidWeb(did);
  return Object.entries(values).map(([label, value]) => ({ name: `${label}.${host}`, value }));
}

/** The SHA-256 of the public certificate, in hex. Read each time, because certificates are renewed. */
export function certFingerprint(config: Config): string | undefined {
  const setting = config.CONVENE_ARP_TLS_CERT;
  if (setting === undefined) return undefined;
  const toHex = (text: string): string =>
    text
      .toLowerCase()
      .replace(/^sha256:/, '')
      .replaceAll(':', '');
  if (/^[\da-f]{64}$/.test(toHex(setting))) return toHex(setting);
  try {
    return toHex(new X509Certificate(readPem(config, 'CONVENE_ARP_TLS_CERT')!).fingerprint256);
  } catch (cause) {
    // Anyone may read this message, so it leaves out the path.
    const message = 'CONVENE_ARP_TLS_CERT is neither a readable certificate nor a fingerprint.';
    throw new ConveneError('INVALID_CONFIG', message, { cause });
  }
}
