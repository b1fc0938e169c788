import type { ApiClient } from '../../../api/route-types';
import { loadConfig } from '../../../lib/config';
import { flushAndExit } from '../../output/terminal';
import { withServer } from '../../server/find-server';
import { stopSignal } from '../../stop-signal';

export const EXIT = { ok: 0, incomplete: 1, belowMinAgreement: 2, interrupted: 130 };

/** Starts a temporary stack if none is up, and exits with the code that `work` returns. */
export async function runAndExit(
  work: (client: ApiClient, signal: AbortSignal) => Promise<number>,
): Promise<never> {
  const signal = stopSignal();
  const code = await withServer(loadConfig(), signal, (client) => work(client, signal));
  return flushAndExit(code);
}
