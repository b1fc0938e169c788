// Verifies a pairing, countersigns it, and stores it as a connection.
import { parseGuardPolicy } from '../guard/policy';
import { RemoteError } from '../remote/protocol';
import { quote } from '../scenario/values';
import { insertConnectionRow } from '../store/arp-connections';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { ConveneError } from '../util/errors';
import { appendAuditIn } from './audit';
import { findConnection, listConnections, type Connection } from './connections';
import type { PeerConfig } from './fetch';
import { requireIdentity, requirePublicIdentity, type IdentityDeps } from './identity';
import { bindsCalledAgent, checkObligations } from './obligations';
import { fetchAgent, fetchPrincipalKeys, type PeerDeps } from './resolve';
import { PEER_REVOKED, requireConnection, revokeConnectionIn } from './revoke';
import { isJsonSignedBy, signJson } from './signatures';
import { signedFields, type ConnectionToken } from './token';

type PairingDeps = PeerDeps & IdentityDeps;

/** A pairing whose terms and signatures hold. */
type Pairing = Pick<Connection, 'role' | 'peer' | 'peerPrincipal' | 'token'>;

const invalid = (message: string): ConveneError => new ConveneError('VALIDATION_ERROR', message);

/** Throws unless Convene could honour a connection on these terms, in this role. */
export function checkTerms(token: ConnectionToken, role: Connection['role']): void {
  if (token.subject === token.audience) throw invalid('An agent cannot pair with itself.');
  if (Date.parse(token.expires) <= Date.now()) throw invalid(`It expired at ${token.expires}.`);
  const [error] = parseGuardPolicy(token.cedar_policies.join('\n')).errors;
  if (error) throw invalid(`The policy is not valid Cedar: ${error.message}`);
  const ours = token.obligations.filter((each) => role === 'subject' || !bindsCalledAgent(each));
  checkObligations(ours);
}

/** Checks all that `acceptPairing` does, and changes nothing. */
export async function reviewPairing(deps: PairingDeps, offer: ConnectionToken): Promise<Pairing> {
  const pairing = await verify(deps, offer, { isInvitation: true });
  await checkAgainstStore(deps.store, pairing);
  return pairing;
}

/** Takes an invitation to us, which it countersigns, or a finished token. */
export async function acceptPairing(
  deps: PairingDeps,
  offer: ConnectionToken,
): Promise<Connection> {
  const pairing = await verify(deps, offer, { isInvitation: true });
  const { principal, principalKey } = await requireIdentity(deps);
  const { token } = pairing;
  const sigs = { ...token.sigs, [principal]: signJson(signedFields(token), principalKey) };
  return save(deps.store, { ...pairing, token: { ...token, sigs } });
}

/** Takes only a token that both principals have signed. */
export async function addConnection(
  deps: PairingDeps,
  token: ConnectionToken,
): Promise<Connection> {
  return save(deps.store, await verify(deps, token, { isInvitation: false }));
}

/** `isInvitation`: if we are the audience, our own signature may be missing. */
async function verify(
  { store, config }: PeerDeps,
  offer: ConnectionToken,
  { isInvitation }: { isInvitation: boolean },
): Promise<Pairing> {
  const { did, principal } = await requirePublicIdentity(store);
  const { issuer, subject, audience } = offer;
  if (did !== subject && did !== audience) {
    throw invalid(`It pairs ${subject} with ${audience}, and this agent is ${did}.`);
  }
  const role = did === subject ? 'subject' : 'audience';
  checkTerms(offer, role);

  const peer = role === 'subject' ? audience : subject;
  try {
    const peerPrincipal = (await fetchAgent(config, peer)).principal;
    const [grantor, grantee] =
      role === 'subject' ? [principal, peerPrincipal] : [peerPrincipal, principal];
    if (issuer !== grantor) {
      throw invalid(
        `Its issuer is ${issuer}, but the principal of ${subject} is ${quote(grantor)}.`,
      );
    }

    const earlier = await listConnections(store, { peer });
    const token = await findSignedForm(config, issuer, formsOf(offer, earlier));
    if (Object.hasOwn(token.sigs, grantee)) await findSignedForm(config, grantee, [token]);
    else if (role === 'subject' || !isInvitation) {
      throw invalid(`The principal of ${audience} has not signed it. They must accept it first.`);
    }
    return { role, peer, peerPrincipal, token };
  } catch (error) {
    throw error instanceof RemoteError ? invalid(error.message) : error;
  }
}

/**
 * The reference signs `replaces`, but leaves it out of the token. It can only name a connection with
 * the same peer, so the signature shows which one.
 */
function formsOf(token: ConnectionToken, earlier: Connection[]): ConnectionToken[] {
  return token.replaces
    ? [token]
    : [token, ...earlier.map(({ id }) => ({ ...token, replaces: id }))];
}

async function findSignedForm(
  config: PeerConfig,
  signer: string,
  forms: ConnectionToken[],
): Promise<ConnectionToken> {
  const keys = await fetchPrincipalKeys(config, signer);
  const signed = forms.find((form) =>
    keys.some((key) => isJsonSignedBy(signedFields(form), form.sigs[signer] ?? '', key)),
  );
  if (signed) return signed;
  throw invalid(`The signature of ${signer} is missing or wrong. Was it changed after signing?`);
}

async function checkAgainstStore(
  store: Pick<Store, 'db'>,
  { peer, token }: Pairing,
): Promise<void> {
  const { connection_id: id, replaces } = token;
  const existing = await findConnection(store, id);
  if (existing) {
    const message = `${id} exists already, and is ${existing.state}. See convene arp show ${id}.`;
    throw new ConveneError('CONFLICT', message);
  }
  if (replaces) await checkReplaceable(store, replaces, peer);
}

export async function checkReplaceable(
  store: Pick<Store, 'db'>,
  id: string,
  peer: string,
): Promise<void> {
  const old = await findConnection(store, id);
  if (old?.peer !== peer) throw invalid(`It replaces ${id}, which is no connection with ${peer}.`);
  // The side that accepts first ends the old connection, and we may have heard of that already.
  if (old.state === 'revoked' && old.reason !== PEER_REVOKED) {
    throw invalid(`It replaces ${id}, which is revoked. Pair again without replaces.`);
  }
}

function save(store: Store, pairing: Pairing): Promise<Connection> {
  const { role, peer, peerPrincipal, token } = pairing;
  const { connection_id: id, obligations, replaces } = token;
  return withWriteLock(store, async (tx) => {
    await checkAgainstStore({ db: tx }, pairing);
    for (const old of await listConnections({ db: tx }, { peer })) {
      if (old.id === replaces) await revokeConnectionIn(tx, old.id, `replaced by ${id}`);
      // Whoever owns the DID now must not inherit what its earlier owner was granted.
      if (old.peerPrincipal !== peerPrincipal)
        await revokeConnectionIn(tx, old.id, 'principal_changed');
    }
    await insertConnectionRow(
      { db: tx },
      {
        id,
        role,
        peer,
        peer_principal: peerPrincipal,
        token: JSON.stringify(token),
        status: 'active',
        reason: null,
        expires_at: Date.parse(token.expires),
        created_at: Date.now(),
        revoked_at: null,
      },
    );
    const reason = `connection_paired: ${token.audience} may call ${token.subject}`;
    await appendAuditIn(tx, id, { msg_id: 'pairing', decision: 'allow', obligations, reason });
    return requireConnection({ db: tx }, id);
  });
}
