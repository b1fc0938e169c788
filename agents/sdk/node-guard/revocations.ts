import { readRevocation, type Revocation } from '../../../lib/guard/revocation';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import { isTransient } from '../../../lib/macp/runtime-errors';
import { backOff } from '../../../lib/util/retry';
import type { Line } from '../node';

interface Listener extends Revocation {
  token: string;
  onRevoked(): void;
}

interface Watch {
  listeners: Set<Listener>;
  opened: Promise<void>;
  ending: AbortController;
}

/** The feed carries every session's Signals, so all the runs of a process share one. */
const watches = new Map<RuntimeClient, Watch>();

/** Resolves once a revocation would be heard, and listens until the agent leaves the run. */
export function listenForRevocation(
  { client, sessionId, token, signal }: Line,
  participantId: string,
  onRevoked: () => void,
): Promise<void> {
  const listener = { sessionId, participantId, token, onRevoked };
  const watch = watches.get(client) ?? startWatch(client, listener);
  watches.set(client, watch);
  watch.listeners.add(listener);
  signal.addEventListener(
    'abort',
    () => {
      watch.listeners.delete(listener);
      if (watch.listeners.size > 0) return;
      watches.delete(client);
      watch.ending.abort();
    },
    { once: true },
  );
  return watch.opened;
}

function startWatch(client: RuntimeClient, first: Listener): Watch {
  const listeners = new Set([first]);
  const ending = new AbortController();
  const { signal } = ending;

  async function keepReading(onOpen: () => void, onRefused: (e: unknown) => void): Promise<void> {
    for (let failures = 0; !signal.aborted; failures++) {
      const { token } = [...listeners].at(-1) ?? first;
      try {
        for await (const envelope of client.watchSignals({ token, signal, onOpen })) {
          failures = 0;
          const revoked = readRevocation(envelope);
          if (!revoked) continue;
          for (const each of listeners) {
            const isSession = each.sessionId === revoked.sessionId;
            if (isSession && each.participantId === revoked.participantId) each.onRevoked();
          }
        }
      } catch (error) {
        if (!signal.aborted && !isTransient(error)) onRefused(error);
      }
      await backOff(failures, signal);
    }
  }
  const opened = new Promise<void>((resolve, reject) => void keepReading(resolve, reject));
  return { listeners, opened, ending };
}
