// Alpha is a real store. Beta is a host that serves the documents of the reference's vectors.
import { generateKeyPairSync } from 'node:crypto';
import { readAudit, verifyAudit } from '../../lib/arp/audit';
import { findConnection, listConnections } from '../../lib/arp/connections';
import { requireIdentity } from '../../lib/arp/identity';
import { fingerprintOf, toMultibase } from '../../lib/arp/keys';
import { acceptPairing, addConnection, reviewPairing } from '../../lib/arp/pairing';
import { readPairing } from '../../lib/arp/read-pairing';
import { isSignedByPeer, resolvePeer } from '../../lib/arp/resolve';
import { pollPeers, revocationList } from '../../lib/arp/revocation-list';
import { revokeConnection, setConnectionStatus } from '../../lib/arp/revoke';
import { initIdentity, rotateAgentKey } from '../../lib/arp/setup';
import { isJsonSignedBy, readJws, signJson, signJws } from '../../lib/arp/signatures';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { alpha, beta, signedToken, vector } from '../support/arp-vectors';
import { peerService } from '../support/peer';
import { onBothDatabases } from '../support/stores';

const { token, mustNotVerify } = vector('connection-token');
const ID: string = token.connection_id;
const DID_JSON = '/.well-known/did.json';
const LIST = '/.well-known/revocations.json';
const OWNER = 'did:web:beta.example:owner';

const host = peerService();
let served: Record<string, any>;
const newKey = () => generateKeyPairSync('ed25519').privateKey;

beforeEach(() => {
  served = { [DID_JSON]: vector('documents').beta['did.json'] };
  host.handle = (res, { path }) =>
    res.writeHead(served[path] ? 200 : 404).end(JSON.stringify(served[path]));
});

onBothDatabases((stores) => {
  const deps = (env = {}) => ({
    store: stores.store,
    log: createLogger({ LOG_LEVEL: 'silent' }),
    config: loadConfig({
      CONVENE_SECRETS_KEY: 's'.repeat(32),
      CONVENE_ARP_PEERS: [alpha.did, beta.did, OWNER].map((did) => `${did}=${host.url}`).join(),
      ...env,
    }),
  });
  const become = ({ did, seeds } = alpha) => initIdentity(deps(), { domain: did, ...seeds });
  const stateOf = async (id = ID) => (await findConnection(stores.store, id))?.state;
  const events = async (id = ID) =>
    (await readAudit(stores.store, id, { fromSeq: 0, limit: 99 })).map(({ msg_id }) => msg_id);
  async function pairWithBeta() {
    await become();
    await addConnection(deps(), token);
  }

  test('keys are made once, sealed, and reach a process that shares only the store', async () => {
    await expect(requireIdentity(deps())).rejects.toMatchObject({ status: 404 });
    const other = { ...deps(), store: await stores.open() };
    const inits = [deps(), deps()].map((each) => initIdentity(each, { domain: 'a.example' }));
    expect((await Promise.all(inits)).sort()).toEqual([false, true]);
    const { publicKey, agentKey } = await requireIdentity(other);
    expect(toMultibase(agentKey)).toBe(publicKey);

    await expect(initIdentity(deps(), alpha.seeds)).rejects.toThrow('never overwritten');
    await expect(initIdentity(deps(), { domain: 'b.example' })).rejects.toThrow('--change-domain');
    await initIdentity(deps(), { domain: 'b.example', changeDomain: true });
    expect(await requireIdentity(deps())).toMatchObject({ publicKey, url: 'https://b.example' });
    const stranger = deps({ CONVENE_SECRETS_KEY: 't'.repeat(32) });
    await expect(requireIdentity(stranger)).rejects.toThrow('sealed with another key');
  });

  test('keys are imported in each form, which also repairs a lost secrets key', async () => {
    const wrong = generateKeyPairSync('x25519').privateKey.export({ format: 'jwk' });
    await expect(initIdentity(deps(), { agentKey: JSON.stringify(wrong) })).rejects.toThrow(
      'must be an Ed25519 private key',
    );
    await become();
    const changed = deps({ CONVENE_SECRETS_KEY: 't'.repeat(32) });
    await initIdentity(changed, {
      agentKey: alpha.agentKey.export({ format: 'pem', type: 'pkcs8' }) as string,
      principalKey: JSON.stringify(alpha.principalKey.export({ format: 'jwk' })),
    });
    expect((await requireIdentity(changed)).agentKey.equals(alpha.agentKey)).toBe(true);
  });

  test("accepting the reference's invitation gives the reference's token", async () => {
    served[DID_JSON] = vector('documents').alpha['did.json'];
    await become(beta);
    const offer = readPairing(vector('pairing-proposal').invitationUrl);
    await expect(addConnection(deps(), offer)).rejects.toThrow('has not signed it');
    await reviewPairing(deps(), offer);
    expect(await stateOf()).toBeUndefined();
    expect(await acceptPairing(deps(), offer)).toMatchObject({ role: 'audience', token });
    await expect(acceptPairing(deps(), offer)).rejects.toMatchObject({ status: 409 });
    expect(await events()).toEqual(['pairing']);
  });

  test.each([
    ['notify_principal', {}],
    ['require_principal_confirmation', { max_age_seconds: 0 }],
    ['rate_limit', { window: 'day', max: '{{max_per_day}}' }],
    ['redact_fields_except', { allowlist: '{{attributes_json}}' }],
  ])('%s with %j stops a pairing only if we are called', async (type, params) => {
    served[DID_JSON] = vector('documents').alpha['did.json'];
    await become(beta);
    const obligations = [{ type, params }];
    const toUs = { issuer: beta.principal, subject: beta.did, audience: alpha.did, obligations };
    await expect(acceptPairing(deps(), signedToken(toUs))).rejects.toThrow('The obligation');
    const charged = signedToken({ obligations: [{ type: 'charge_usd', params: {} }] }, [alpha]);
    await expect(acceptPairing(deps(), charged)).rejects.toThrow('cannot be kept');
    await acceptPairing(deps(), signedToken({ obligations }, [alpha]));
    expect(await stateOf()).toBe('active');
  });

  test('only our own signature can make runs live', async () => {
    await become();
    const cedar_policies = ['@mode("live") permit (principal, action, resource);'];
    const { sigs, ...terms } = signedToken({ cedar_policies }, [beta]);
    const offers = [
      { ...terms, sigs },
      { ...terms, sigs: { ...token.sigs, ...sigs } },
      signedToken({ cedar_policies, issuer: beta.principal }, [beta]),
    ];
    for (const add of [acceptPairing, addConnection])
      for (const offer of offers) await expect(add(deps(), offer)).rejects.toThrow(alpha.principal);
    expect(await listConnections(stores.store)).toEqual([]);
  });

  test('a token that does not hold is refused, and nothing is stored', async () => {
    await become();
    const forger = { principal: beta.principal, principalKey: beta.agentKey };
    const refusals = [
      [mustNotVerify, `signature of ${alpha.principal}`],
      [signedToken({}, [beta]), `signature of ${alpha.principal}`],
      [signedToken({}, [alpha]), 'has not signed it'],
      [signedToken({}, [alpha, forger]), `signature of ${beta.principal}`],
      [signedToken({ issuer: beta.principal }), 'but the principal of'],
      [signedToken({ subject: beta.did, audience: alpha.did }), 'but the principal of'],
      [signedToken({ subject: 'did:web:gamma.example' }), 'this agent is'],
      [signedToken({ audience: alpha.did }), 'with itself'],
      [signedToken({ audience: beta.principal }), 'not a did:web'],
      [signedToken({ expires: '2020-01-01T00:00:00+02:00' }), 'expired'],
      [signedToken({ cedar_policies: ['permit ('] }), 'not valid Cedar'],
      [signedToken({ obligations: [{ type: 'charge_usd', params: {} }] }), 'cannot be kept'],
      [signedToken({ replaces: 'conn_none' }), 'no connection with'],
    ] as const;
    for (const [bad, cause] of refusals) {
      await expect(acceptPairing(deps(), bad)).rejects.toMatchObject({
        status: 400,
        message: expect.stringContaining(cause),
      });
    }
    const document = served[DID_JSON];
    for (const [bad, cause] of [
      [undefined, 'answered 404'],
      [{ ...document, id: alpha.did }, 'is that of'],
      [{ ...document, principal: undefined }, 'principal'],
      [{ ...document, service: [] }, 'DIDCommMessaging'],
    ]) {
      served[DID_JSON] = bad;
      await expect(addConnection(deps(), token)).rejects.toThrow(cause);
    }
    const unmapped = signedToken({ audience: 'did:web:localhost' });
    await expect(addConnection(deps(), unmapped)).rejects.toThrow('loopback address');
    expect(await listConnections(stores.store)).toEqual([]);
  });

  test("a principal may be a did:web, and a DID's new owner inherits nothing", async () => {
    await pairWithBeta();
    const owner = { principal: OWNER, principalKey: newKey() };
    const verificationMethod = [newKey(), owner.principalKey].map((key) => ({
      type: 'Ed25519VerificationKey2020',
      publicKeyMultibase: toMultibase(key),
    }));
    served['/owner/did.json'] = { id: OWNER, verificationMethod };
    served[DID_JSON].principal.did = OWNER;
    await expect(resolvePeer(deps(), beta.did)).rejects.toThrow('another principal');
    await addConnection(deps(), signedToken({ connection_id: 'conn_owner' }, [alpha, owner]));
    expect([await stateOf(), await stateOf('conn_owner')]).toEqual(['revoked', 'active']);
  });

  test('replaces ends the old connection, also when the token leaves the field out', async () => {
    await pairWithBeta();
    const { replaces, ...stripped } = signedToken({ connection_id: 'conn_next', replaces: ID });
    expect((await addConnection(deps(), stripped)).token.replaces).toBe(ID);
    expect(await events()).toEqual(['pairing', 'revocation']);
    const again = signedToken({ connection_id: 'conn_again', replaces: ID });
    await expect(addConnection(deps(), again)).rejects.toThrow('which is revoked');
  });

  test('a suspension can be undone, a revocation cannot, and each is audited once', async () => {
    await pairWithBeta();
    for (const status of ['suspended', 'suspended', 'active'] as const) {
      await setConnectionStatus(stores.store, ID, status);
      expect(await stateOf()).toBe(status);
    }
    const both = [stores.store, stores.store];
    await Promise.all(both.map((store) => revokeConnection(store, ID, 'done')));
    await expect(setConnectionStatus(stores.store, ID, 'active')).rejects.toThrow('final');
    await expect(addConnection(deps(), token)).rejects.toMatchObject({ status: 409 });
    expect(await events()).toEqual(['pairing', 'suspension', 'resumption', 'revocation']);
    expect(await verifyAudit(stores.store, ID)).toMatchObject({ isIntact: true });
  });

  test('a rotation keeps the connection, and the signed list has the old key', async () => {
    await pairWithBeta();
    await rotateAgentKey(deps());
    const { agentKey, principal } = await requireIdentity(deps());
    expect([agentKey.equals(alpha.agentKey), principal]).toEqual([false, alpha.principal]);
    expect([await stateOf(), await events()]).toEqual(['active', ['pairing', 'rotation']]);
    const { signature, ...list }: any = await revocationList(deps());
    expect(list.revocations).toMatchObject([{ fingerprint: fingerprintOf(alpha.agentKey) }]);
    expect(isJsonSignedBy(list, signature.value, alpha.principalKey)).toBe(true);
  });

  test('only a paired DID is fetched, and again only when its key does not fit', async () => {
    await become();
    await expect(resolvePeer(deps(), beta.did)).rejects.toMatchObject({ status: 404 });
    expect(host.requests).toEqual([]);
    await addConnection(deps(), token);
    host.requests = [];
    const isAccepted = (key = beta.agentKey) =>
      isSignedByPeer(deps(), beta.did, readJws(signJws({}, {}, key)));
    expect([await isAccepted(), await isAccepted()]).toEqual([true, true]);
    expect(host.requests).toHaveLength(1);

    const rotated = newKey();
    served[DID_JSON].verificationMethod[0].publicKeyMultibase = toMultibase(rotated);
    expect(await isAccepted(rotated)).toBe(true);
    served[LIST] = { revocations: [{ type: 'key', fingerprint: fingerprintOf(rotated) }] };
    await pollPeers(deps());
    await expect(isAccepted(rotated)).rejects.toThrow('a key that it has revoked');
  });

  test('a dropped connection is tried again, and a silent host is given up on', async () => {
    await become();
    const serve = host.handle;
    host.handle = (res, request, index) =>
      index === 0 ? res.destroy() : serve(res, request, index);
    await addConnection(deps(), token);
    const timeout = jest.spyOn(AbortSignal, 'timeout');
    const timer = new AbortController();
    timeout.mockReturnValueOnce(timer.signal);
    host.handle = () => timer.abort();
    await expect(resolvePeer(deps(), beta.did)).rejects.toThrow('did not come within 5 s');
    expect(timeout).toHaveBeenCalledWith(5000);
    timeout.mockRestore();
  });

  test("a peer's list ends its connection, unless the signature is wrong", async () => {
    await pairWithBeta();
    await addConnection(deps(), signedToken({ connection_id: 'conn_other' }));
    const listOf = (id: string) => ({ revocations: [null, { type: 'connection', id }] });
    const signedBy = (key = beta.principalKey) => ({
      ...listOf(ID),
      signature: { value: signJson(listOf(ID), key) },
    });
    const states = [];
    for (const list of [undefined, signedBy(beta.agentKey), signedBy(), listOf('conn_other')]) {
      served[LIST] = list;
      await pollPeers(deps());
      states.push(`${await stateOf()} ${await stateOf('conn_other')}`);
    }
    expect(states).toEqual(['active active', 'active active', 'revoked active', 'revoked revoked']);
    // The peer ends a replaced connection before we get the new token.
    await addConnection(deps(), signedToken({ connection_id: 'conn_next', replaces: ID }));
    expect(await stateOf('conn_next')).toBe('active');
  });
});
