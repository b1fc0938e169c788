// Moves peers' requests on: starts and cancels their runs, and sends their replies. The state is in
// the store, so any process may do any step.
import type { Logger } from '../config/log';
import {
  claimRequestRow,
  listDisconnectedRequests,
  listDueRequestIds,
  listEndedRequests,
} from '../store/arp-messages';
import { startDispatchLoop, type Dispatcher } from '../temporal/dispatcher';
import { deliverReply } from './deliver-reply';
import { concludeRequest, startRequestedRun, stopRequest, type RunDeps } from './requests';
import type { SendDeps } from './send';

type DispatcherDeps = RunDeps & SendDeps & { log: Logger };

/** Longer than fetching a DID document and waiting for a receipt. */
const LEASE_MS = 15_000;
const ROWS_PER_PAGE = 50;
const MAX_IN_FLIGHT = 100;

/** Starts the request's run or sends its reply, if that is due. It never rejects. */
export async function advanceRequest(
  deps: DispatcherDeps,
  id: string,
  stop = new AbortController().signal,
): Promise<void> {
  try {
    const row = await claimRequestRow(deps.store, id, LEASE_MS);
    if (row?.status === 'accepted') await startRequestedRun(deps, row);
    else if (row) await deliverReply(deps, row, stop);
  } catch (err) {
    deps.log.warn({ err }, "could not serve an ARP peer's request; will try again");
  }
}

export function startArpDispatcher(deps: DispatcherDeps): Dispatcher {
  const { store, log } = deps;
  const stopping = new AbortController();
  const inFlight = new Set<Promise<void>>();

  const loop = startDispatchLoop(log, async () => {
    const ended = await listEndedRequests(store, ROWS_PER_PAGE);
    for (const row of ended) await concludeRequest(store, row);
    // Not awaited, so that a slow peer delays no other.
    for (const id of await listDueRequestIds(store, MAX_IN_FLIGHT - inFlight.size)) {
      const step = advanceRequest(deps, id, stopping.signal).finally(() => inFlight.delete(step));
      inFlight.add(step);
    }
    // Last, because it throws while Temporal is down.
    const disconnected = await listDisconnectedRequests(store, ROWS_PER_PAGE);
    await Promise.all(disconnected.map((row) => stopRequest(deps, row)));
    const isFull = Math.max(ended.length, disconnected.length) === ROWS_PER_PAGE;
    return { hasMore: isFull };
  });

  return {
    notify: () => loop.notify(),
    async stop() {
      await loop.stop();
      stopping.abort();
      await Promise.all(inFlight);
    },
  };
}
