import { z } from 'zod';
import type { Seat } from '../../../lib/run/plan';
import type { StoredRun } from '../../../lib/run/record';
import { isTerminal } from '../../../lib/run/status';
import { bootstrapFor } from '../../../lib/session/bootstrap';
import type { ScenarioHeader } from '../../../lib/session/opening';
import { getRun, waitForRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

/** SDK agents fail if their session does not exist yet, so the route waits for it to open. */
const SESSION_OPEN_TIMEOUT_MS = 25_000;

const bootstrapSchema = z.object({
  participant_id: z.string(),
  session_id: z.string(),
  mode: z.string(),
  runtime_url: z.string(),
  auth_token: z.string(),
  secure: z.boolean(),
  allow_insecure: z.boolean(),
  participants: z.array(z.string()),
  mode_version: z.string(),
  configuration_version: z.string(),
  policy_version: z.string(),
  metadata: z.looseObject({ run_id: z.string(), role: z.string() }),
});

export const participantBootstrapRoutes = defineRoutes((services) => {
  const { config, store } = services;
  return [
    route({
      method: 'post',
      path: '/runs/:id/participants/:participantId/bootstrap',
      summary: "Fetch an external participant's bootstrap document, with a new token",
      params: idParams.extend({ participantId: z.string() }),
      response: bootstrapSchema,
      async handle({ params: { id, participantId }, audit, res }) {
        requireExternalSeat(await getRun(store, id), participantId);
        const run = await waitForRun(
          store,
          id,
          ({ progress }) => progress.session !== undefined || isTerminal(progress.status),
          AbortSignal.timeout(SESSION_OPEN_TIMEOUT_MS),
        );
        const seat = requireExternalSeat(run, participantId);
        if (!run.progress.session) {
          const message = `Run ${id} is ${run.progress.status}, and has no session yet. Ask again.`;
          throw new ConveneError('NOT_READY', message);
        }

        const bootstrap = await bootstrapFor(services, run.header as ScenarioHeader, seat);
        await audit('participant.bootstrap', id, { participantId });
        res.set('Cache-Control', 'no-store');
        const secure = config.CONVENE_PUBLIC_RUNTIME_TLS ?? bootstrap.secure;
        return {
          ...bootstrap,
          runtime_url: config.CONVENE_PUBLIC_RUNTIME_ADDRESS ?? bootstrap.runtime_url,
          secure,
          allow_insecure: !secure,
        };
      },
    }),
  ];
});

/** Returns the seat. Throws if it is not external, it was revoked, or the run has ended. */
function requireExternalSeat({ header, progress }: StoredRun, participantId: string): Seat {
  const seats = header.plan.scenario?.seats ?? [];
  const seat = seats.find((each) => each.participantId === participantId);
  const name = JSON.stringify(participantId);
  if (seat?.kind !== 'external') {
    const external = seats.flatMap((each) => (each.kind === 'external' ? each.participantId : []));
    throw new ConveneError(
      seat ? 'CONFLICT' : 'NOT_FOUND',
      `${name} is not an external participant of run ${header.runId}. ` +
        `Its scenario declares ${external.join(', ') || 'none'} with "external: true".`,
    );
  }
  if (progress.revoked?.includes(participantId)) {
    throw new ConveneError('FORBIDDEN', `${name} has been revoked from run ${header.runId}.`);
  }
  if (isTerminal(progress.status)) {
    const message = `Run ${header.runId} has ended: it is ${progress.status}.`;
    throw new ConveneError('INVALID_STATE_TRANSITION', message);
  }
  return seat;
}
