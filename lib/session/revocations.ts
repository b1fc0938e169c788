import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../config/log';
import { revocationSignal, type Revocation } from '../guard/revocation';
import type { RunHeader } from '../run/header';
import { waitForRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { RuntimeAccess } from './runtime-access';

interface RevocationDeps {
  runtime: RuntimeAccess;
  store: Store;
  log: Logger;
}

/**
 * Repeated because the runtime stores no Signal, and an external agent may restart with its old
 * token.
 */
const ANNOUNCE_INTERVAL_MS = 2000;

/**
 * Notifies the participant's guard. The run's record is authoritative, so a failure is only logged.
 */
export async function announceRevocation(
  { runtime, log }: Omit<RevocationDeps, 'store'>,
  revocation: Revocation,
): Promise<void> {
  await runtime.client
    .send(revocationSignal(revocation), runtime.asObserver)
    .catch((err: unknown) => log.warn({ err, ...revocation }, 'could not announce a revocation'));
}

/**
 * Until `signal` aborts, calls `onRevoked` once for each revoked seat, and re-announces external
 * seats' revocations.
 */
export async function followRevocations(
  deps: RevocationDeps,
  { runId, sessionId, plan }: RunHeader,
  onRevoked: (participantId: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const known = new Set<string>();
  const external = plan.scenario?.seats.filter(({ kind }) => kind === 'external') ?? [];

  async function announceRepeatedly(participantId: string): Promise<void> {
    while (await sleep(ANNOUNCE_INTERVAL_MS, true, { signal }).catch(() => false))
      await announceRevocation(deps, { sessionId, participantId });
  }

  while (!signal.aborted) {
    const run = await waitForRun(
      deps.store,
      runId,
      ({ progress }) => (progress.revoked?.length ?? 0) > known.size,
      signal,
    ).catch(async (err: unknown) => {
      if (!signal.aborted) deps.log.warn({ err, runId }, 'could not look for revocations');
      await sleep(ANNOUNCE_INTERVAL_MS, undefined, { signal }).catch(() => undefined);
    });
    for (const id of run?.progress.revoked?.filter((each) => !known.has(each)) ?? []) {
      known.add(id);
      onRevoked(id);
      if (external.some(({ participantId }) => participantId === id)) void announceRepeatedly(id);
    }
  }
}
