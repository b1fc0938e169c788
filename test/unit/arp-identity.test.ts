import { base58 } from '@scure/base';
import canonicalize from 'canonicalize';
import { formatTerms } from '../../cli/commands/arp/terms';
import { documentUrl, parsePeerUrls, toDidWeb } from '../../lib/arp/did';
import { agentCard, arpDocument, certFingerprint, didDocument } from '../../lib/arp/documents';
import { signProposal } from '../../lib/arp/invitation';
import { fromMultibase, keyIdOf, toMultibase } from '../../lib/arp/keys';
import { readPairing } from '../../lib/arp/read-pairing';
import { isJsonSignedBy, isJwsSignedBy, readJws, signJws } from '../../lib/arp/signatures';
import { signedFields, tokenOf, toPayload } from '../../lib/arp/token';
import { loadConfig } from '../../lib/config';
import { alpha, beta, signedToken, vector } from '../support/arp-vectors';

const { proposal, countersigned, signedText, invitationUrl, amendment } =
  vector('pairing-proposal');
const { token, mustNotVerify } = vector('connection-token');
const envelopes = vector('envelopes');

describe("the reference's vectors", () => {
  test('a seed gives the same public key and did:key', () => {
    expect(toMultibase(alpha.agentKey)).toBe(vector('keys').alpha.agentPublicKeyMultibase);
    expect(`did:key:${toMultibase(beta.principalKey)}`).toBe(beta.principal);
  });

  test('a proposal has the same signed bytes, signatures and token', () => {
    expect(canonicalize(signedFields(tokenOf(proposal)))).toBe(signedText);
    expect(signProposal({ ...proposal, sigs: {} }, alpha)).toEqual(proposal);
    expect(signProposal(proposal, beta)).toEqual(countersigned);
    expect(tokenOf(countersigned)).toEqual(token);
    expect(invitationUrl).toContain(`=${toPayload(proposal)}`);
  });

  test('a changed token, or a signature spelt another way, does not verify', () => {
    const signature = token.sigs[alpha.principal];
    const holds = (fields: typeof token, value: string) =>
      isJsonSignedBy(signedFields(fields), value, alpha.principalKey);
    expect(holds(token, signature)).toBe(true);
    expect(holds(mustNotVerify, signature)).toBe(false);
    expect(holds(token, `${signature}==`)).toBe(false);
    expect(holds(token, '')).toBe(false);
  });

  test.each([
    ['request', beta],
    ['allowReply', alpha],
    ['denyReply', alpha],
    ['revokedReply', alpha],
  ])('the JWS of %s is the same', (name, { did, agentKey }) => {
    const { payload, compact } = envelopes[name];
    const header = { typ: 'application/didcomm-signed+json', kid: keyIdOf(did) };
    expect(signJws(header, payload, agentKey)).toBe(compact);
    expect(isJwsSignedBy(readJws(compact), agentKey)).toBe(true);
  });

  test('a JWS by another key does not verify, and other text is no JWS', () => {
    expect(isJwsSignedBy(readJws(envelopes.wrongKey.compact), beta.agentKey)).toBe(false);
    expect(() => readJws(envelopes.notAJws.compact)).toThrow('three base64url parts');
    expect(() => readJws(signJws({ alg: 'none' }, {}, beta.agentKey))).toThrow('must be EdDSA');
  });

  test('the documents are the same, but for what Convene does not speak', () => {
    const expected = vector('documents').alpha;
    const identity = {
      ...alpha,
      keyId: keyIdOf(alpha.did),
      publicKey: toMultibase(alpha.agentKey),
      url: 'https://alpha.example',
      name: 'Alpha',
      description: 'Test agent',
      createdAt: Date.parse(expected['agent-card.json'].created_at),
    };
    expect(didDocument(identity)).toEqual(expected['did.json']);
    expect(agentCard(identity)).toEqual({
      ...expected['agent-card.json'],
      accepted_protocols: ['didcomm/v2'],
    });
    expect(arpDocument(identity)).toEqual({
      ...expected['arp.json'],
      capabilities: ['didcomm-v2', 'cedar-pdp'],
    });
  });
});

test('a public key is read with or without its prefix, and with no other', () => {
  const full = toMultibase(alpha.agentKey);
  const bytes = base58.decode(full.slice(1)).slice(2);
  expect(toMultibase(fromMultibase(`z${base58.encode(bytes)}`)!)).toBe(full);
  const x25519 = `z${base58.encode(Uint8Array.from([0xec, 1, ...bytes]))}`;
  for (const text of [x25519, full.slice(1), `${full}1`, 'z0', '']) {
    expect(fromMultibase(text)).toBeUndefined();
  }
});

test('a did:web names its document, and may not have a port or leave its path', () => {
  const urlOf = (name: string) => documentUrl(toDidWeb(name), 'did.json');
  expect(urlOf('https://A.example/')).toBe('https://a.example/.well-known/did.json');
  expect(urlOf('did:web:a.example:b:c')).toBe('https://a.example/b/c/did.json');
  expect(() => urlOf('localhost:3000')).toThrow('has a port');
  for (const did of ['did:web:a.example:..:b', 'did:web:a%40b', 'did:web:', alpha.principal]) {
    expect(() => urlOf(did)).toThrow('is not a did:web');
  }
});

test('settings that cannot be used are named', () => {
  expect(() => parsePeerUrls({ CONVENE_ARP_PEERS: 'a.example=127.0.0.1' })).toThrow('entry 1');
  const fingerprint = (CONVENE_ARP_TLS_CERT: string) =>
    certFingerprint(loadConfig({ CONVENE_ARP_TLS_CERT }));
  expect(fingerprint(Array(32).fill('AB').join(':'))).toBe('ab'.repeat(32));
  expect(() => fingerprint(__filename)).toThrow('neither a readable certificate');
});

describe('reading a pairing', () => {
  const payload = toPayload(proposal);

  test.each([
    ['a link', invitationUrl],
    ['a link with more parameters', `https://a.example/?a=1&invitation=${payload}%3D&b=2#top`],
    ['a fragment', `https://a.example/pair#${payload}`],
    ['a named fragment', `https://a.example/pair#invitation=${payload}`],
    ['a payload', ` ${payload}\n`],
    ['a link that mail has broken', `<${invitationUrl.replace(/.{70}/g, '$&\r\n')}>`],
    ['JSON', JSON.stringify(proposal)],
  ])('takes %s', (_, text) => expect(readPairing(text)).toEqual(tokenOf(proposal)));

  test('takes a finished token in each wrapper', () => {
    for (const each of [token, { token }, { connection: { token } }, countersigned]) {
      expect(readPairing(JSON.stringify(each))).toEqual(token);
    }
  });

  test.each([
    ['https://a.example/pair', 'not an invitation or a token'],
    [payload.slice(0, 300), 'cut off or damaged'],
    [JSON.stringify({ ...proposal, cedar_policies: [] }), 'cedar_policies'],
    [JSON.stringify({ ...token, obligations: [{ type: 'rate_limit' }] }), 'obligations[0].params'],
    [JSON.stringify({ ...countersigned, audience_amendment: amendment }), 'audience_amendment'],
    [JSON.stringify({ token, audience_amendment: amendment }), 'audience_amendment'],
  ])('refusal %# names its cause', (text, cause) => expect(() => readPairing(text)).toThrow(cause));
});

test("a peer's text can neither control the terminal nor imitate or hide a part of the terms", () => {
  const hostile = signedToken({
    purpose: 'Hi\u001b[2J\u009b\u202e\u200b\nObligations none',
    cedar_policies: [`// harmless\rpermit (principal, action, resource);${'\n'.repeat(99)}`],
  });
  const lines = formatTerms(hostile, 'audience').split('\n');
  expect(lines.slice(lines.indexOf('Purpose'))).toEqual([
    'Purpose',
    '  | Hi\\u{1b}[2J\\u{9b}\\u{202e}\\u{200b}',
    '  | Obligations none',
    'Policy',
    '  | // harmless',
    '  | permit (principal, action, resource);',
    'Obligations',
    '  | rate_limit {"window":"hour","max":10}',
  ]);
});
