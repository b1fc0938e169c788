// A seat cancels its own A2A task. This covers a run that ends while no worker follows the task, as
// when it is cancelled during a suspension or after a crash.
import { projectVariables } from '../config/project-env';
import { recordIdOf } from '../gateway/record-keys';
import { recordKeyOf } from '../gateway/seat';
import { resolveAddress } from '../remote/address';
import { guardedFetch } from '../remote/fetch';
import { trackSecrets } from '../remote/secrets';
import type { RemoteSeat } from '../run/panel/definition';
import type { StoredRun } from '../run/record';
import { findStep } from '../store/steps';
import type { Store } from '../store/store';
import { messageOf } from '../util/errors';
import { remoteStep } from './remote-seat';
import type { RemoteDeps } from './seat-context';

type Deps = Pick<RemoteDeps, 'addressGuard' | 'log'> & { store: Store };

/** Lets a seat that is still at work cancel its task first. */
const DELAY_MS = 2000;
const TIMEOUT_MS = 10_000;

/** Makes one attempt, in the background. */
export function cancelLeftoverTasks(deps: Deps, { header, progress }: StoredRun): void {
  const panel = header.plan.scenario?.panel;
  if (!panel) return;
  for (const seat of panel.seats) {
    const status = progress.decision?.seats?.find((each) => each.seat === seat.name)?.status;
    if (seat.kind !== 'a2a' || status === 'answered' || status === 'abstained') continue;
    const cancel = (): void => void cancelTasksOf(deps, header.runId, seat, panel.decide.rounds);
    setTimeout(cancel, DELAY_MS).unref();
  }
}

async function cancelTasksOf(
  { store, addressGuard, log }: Deps,
  runId: string,
  seat: RemoteSeat,
  rounds: number,
): Promise<void> {
  const secrets = trackSecrets(projectVariables());
  try {
    const { cancelRecordedTask } = await import('../remote/a2a.js');
    const { address, headers, url } = resolveAddress(seat, secrets.variables);
    const fetch = guardedFetch({ addressGuard, trusted: url, headers });
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    for (let round = rounds; round >= 1; round -= 1) {
      await cancelRecordedTask({ address, fetch, signal }, async (name) => {
        const key = recordKeyOf(seat.name, remoteStep({ runId, seat: seat.name, round }, name));
        return (await findStep(store, recordIdOf(runId, key)))?.value;
      });
    }
  } catch (cause) {
    const error = secrets.mask(messageOf(cause));
    log.info({ runId, seat: seat.name, error }, "could not cancel a remote seat's work");
  }
}
