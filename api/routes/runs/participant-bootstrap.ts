import { z } from 'zod';
import type { BootstrapDocument } from '../../../lib/hosting/bootstrap';
import { ORCHESTRATOR } from '../../../lib/macp/tokens';
import { CHAIR } from '../../../lib/run/panel/definition';
import type { Seat } from '../../../lib/run/plan';
import type { StoredRun } from '../../../lib/run/record';
import { isTerminal } from '../../../lib/run/status';
import { ownSenderIds } from '../../../lib/scenario/listing';
import type { Services } from '../../../lib/services';
import { bootstrapFor } from '../../../lib/session/bootstrap';
import { observedBootstrapFor, observedSeats } from '../../../lib/session/observed-bootstrap';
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
  initiator: z
    .object({
      session_start: z.object({
        intent: z.string(),
        participants: z.array(z.string()),
        ttl_ms: z.number(),
      }),
    })
    .optional()
    .describe('For the initiator that a descriptor names, until the session is open.'),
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
        const run = await getRun(store, id);
        const seat = requireExternalSeat(run, participantId);
        const bootstrap = await (run.header.plan.scenario
          ? bootstrapOnceOpen(services, id, participantId)
          : bootstrapObserved(services, run, seat));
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

async function bootstrapOnceOpen(
  services: Services,
  runId: string,
  participantId: string,
): Promise<BootstrapDocument> {
  const run = await waitForRun(
    services.store,
    runId,
    ({ progress }) => progress.session !== undefined || isTerminal(progress.status),
    AbortSignal.timeout(SESSION_OPEN_TIMEOUT_MS),
  );
  const seat = requireExternalSeat(run, participantId);
  if (!run.progress.session) {
    const message = `Run ${runId} is ${run.progress.status}, and has no session yet. Ask again.`;
    throw new ConveneError('NOT_READY', message);
  }
  return bootstrapFor(services, run.header as ScenarioHeader, seat);
}

/** Does not wait for the session, because one of these agents opens it. */
function bootstrapObserved(
  services: Services,
  run: StoredRun,
  seat: Seat,
): Promise<BootstrapDocument> {
  if (isReserved(services, seat.participantId)) {
    throw new ConveneError(
      'FORBIDDEN',
      `The id ${JSON.stringify(seat.participantId)} belongs to Convene or to a seat in its catalog, ` +
        'and a token is valid in every session. Pick another id for this participant.',
    );
  }
  return observedBootstrapFor(services, run, seat);
}

/**
 * A descriptor may declare any id, and a token names a sender, not a session. Where there are keys,
 * one key must not get a token that votes or commits in another's run.
 */
function isReserved({ apiKeys, catalog }: Services, id: string): boolean {
  if (id === ORCHESTRATOR) return true;
  return apiKeys.length > 0 && (id === CHAIR || ownSenderIds(catalog).includes(id));
}

/** Returns the seat. Throws if it is not external, it was revoked, or the run has ended. */
function requireExternalSeat({ header, progress }: StoredRun, participantId: string): Seat {
  const { descriptor, scenario } = header.plan;
  const seats = scenario?.seats ?? observedSeats(descriptor);
  const seat = seats.find((each) => each.participantId === participantId);
  const name = JSON.stringify(participantId);
  if (seat?.kind !== 'external') {
    const external = seats.flatMap((each) => (each.kind === 'external' ? each.participantId : []));
    const declared = external.join(', ') || 'none';
    throw new ConveneError(
      seat ? 'CONFLICT' : 'NOT_FOUND',
      `${name} is not an external participant of run ${header.runId}. ` +
        (scenario
          ? `Its scenario declares ${declared} with "external: true".`
          : `Its descriptor declares ${declared}, in session.participants and session.metadata.initiatorParticipantId.`),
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
