import canonicalize from 'canonicalize';
import { FlattenedSign } from 'jose';
import { hashOf } from '../../guard/audit-entry';
import type { ModelCall } from '../../records/model-call';
import { isFromSealedRun, type Receipt } from '../../records/receipt';
import { SEAL_FORMAT, type CallHashes } from '../../records/seal';
import { journalVersionOf } from '../../run/header';
import { filesOfPlan } from '../../run/panel/files';
import type { StoredRun } from '../../run/record';
import { readAllEvents } from '../../store/events/read';
import { listModelCalls } from '../../store/model-calls';
import { listArtifacts } from '../../store/runs/artifacts';
import { listBallots, readSealedSince, saveSeal } from '../../store/runs/seals';
import type { Store } from '../../store/store';
import { openSealKey, type SealDeps } from './keys';
import { exportedHeader, hashCall, hashCase, namedArtifactIds, withoutPrompts } from './parts';

/** Small, because a request may hold images. */
const CALLS_PER_PAGE = 20;

/**
 * A run that ended under 0.1.0 is not sealed afterwards, which would vouch for whatever the store
 * holds by then. One whose receipt is newer must be, or it would look as if its seal were removed.
 */
export async function isSealable(
  store: Store,
  { header, progress }: StoredRun,
  receipt: Receipt | undefined,
): Promise<boolean> {
  if (progress.status !== 'completed') return false;
  if (journalVersionOf(header) >= 2) return true;
  return receipt !== undefined && isFromSealedRun(receipt, await readSealedSince(store));
}

/** Signs a sealable run as the store has it now. If it has a seal already, that seal stays. */
export async function sealRun(
  deps: Omit<SealDeps, 'runtime'>,
  { header, progress }: StoredRun,
  receipt: Receipt | undefined,
): Promise<void> {
  const { store } = deps;
  const { runId, plan } = header;
  const events = await readAllEvents(store, runId);
  const hasPeople = plan.scenario?.seats.some(({ kind }) => kind === 'human');
  const ballots = hasPeople ? await listBallots(store, runId) : [];
  const artifacts = namedArtifactIds(events).size > 0 ? await listArtifacts(store, runId) : [];
  const { modelCalls, failedCalls } = await hashStoredCalls(store, runId);
  const body = {
    format: SEAL_FORMAT,
    runId,
    sealedAt: new Date().toISOString(),
    action: progress.decision!.action,
    hashes: hashCase({
      header: withoutPrompts(exportedHeader(header)),
      events,
      ballots,
      artifacts,
    }),
    modelCalls,
    files: filesOfPlan(plan).map(({ input, file }) => ({ input, sha256: file.sha256 })),
    receipt: receipt ? hashOf(receipt) : null,
  } as const;

  const { privateKey, jwk } = await openSealKey(deps);
  const signed = await new FlattenedSign(Buffer.from(canonicalize(body)!))
    .setProtectedHeader({ alg: 'EdDSA', kid: jwk.kid })
    .sign(privateKey);
  const jws = `${signed.protected}..${signed.signature}`;
  await saveSeal(store, { seal: { ...body, jws }, ballots, failedCalls });
}

async function hashStoredCalls(
  store: Store,
  runId: string,
): Promise<{ modelCalls: CallHashes[]; failedCalls: ModelCall[] }> {
  const hashes = new Map<string, CallHashes>();
  const failedCalls: ModelCall[] = [];
  for (let offset = 0; ; offset += CALLS_PER_PAGE) {
    const page = { limit: CALLS_PER_PAGE, offset };
    const calls = await listModelCalls(store, runId, { withContent: true, page });
    // A call that is stored meanwhile can move one that was already read onto the next page.
    for (const call of calls.filter(({ id }) => !hashes.has(id))) {
      hashes.set(call.id, hashCall(call));
      if (call.status === 'failed') failedCalls.push(call);
    }
    if (calls.length < CALLS_PER_PAGE) return { modelCalls: [...hashes.values()], failedCalls };
  }
}
