import { pollPeers } from '../lib/arp/revocation-list';
import type { Services } from '../lib/services';
import { runPeriodically } from './periodic';

/** Applies the revocations of ARP peers, until the returned function is called. */
export function startRevocationPolling(services: Services): () => Promise<void> {
  const pollRevocations = (stopping: AbortSignal): Promise<void> => pollPeers(services, stopping);
  const intervalMs = services.config.CONVENE_ARP_POLL_SECONDS * 1000;
  return runPeriodically(intervalMs, services.log, pollRevocations);
}
