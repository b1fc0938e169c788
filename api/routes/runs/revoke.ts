import { z } from 'zod';
import { note } from '../../../lib/run/observation';
import { hasEnded, runRecordSchema, toRunRecord, type StoredRun } from '../../../lib/run/record';
import { REVOKED } from '../../../lib/run/revocation';
import { announceRevocation } from '../../../lib/session/revocations';
import { getRun, waitForRun } from '../../../lib/store/runs/find';
import { sendNote } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';
import { idParams, reasonBody } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { actionTimeoutSignal } from './run-actions';

export const revokeRoutes = defineRoutes((services) => {
  const { store, temporal } = services;
  return [
    route({
      method: 'post',
      path: '/runs/:id/participants/:participantId/revoke',
      summary:
        "Deny an agent's next tool call and stop it. The run fails if it still needs the agent",
      params: idParams.extend({ participantId: z.string() }),
      body: reasonBody,
      response: runRecordSchema,
      async handle({ params: { id, participantId }, body: { reason }, audit }) {
        const isRevoked = ({ progress }: StoredRun) => !!progress.revoked?.includes(participantId);
        let run = await getRun(store, id);
        checkRevocable(run, participantId);

        if (!isRevoked(run) && !hasEnded(run)) {
          const subject = { kind: 'participant', id: participantId };
          const event = { type: REVOKED, subject, data: { participantId, message: reason } };
          await sendNote(temporal, id, note(`${REVOKED} ${participantId}`, event));
        }
        // Announced even if the run has ended, because an external guard may still be listening.
        await announceRevocation(services, { sessionId: run.header.sessionId, participantId });
        await audit('participant.revoke', id, { participantId, reason });
        run = await waitForRun(
          store,
          id,
          (latest) => isRevoked(latest) || hasEnded(latest),
          actionTimeoutSignal(),
        );
        return toRunRecord(run);
      },
    }),
  ];
});

function checkRevocable({ header: { runId, plan }, progress }: StoredRun, id: string): void {
  const people = plan.scenario?.seats.filter(({ kind }) => kind === 'human') ?? [];
  const agents = [...plan.descriptor.session.participants, ...progress.participants]
    .map((each) => each.id)
    .filter((each) => !people.some(({ participantId }) => participantId === each));
  if (agents.includes(id)) return;
  throw new ConveneError(
    'AGENT_NOT_FOUND',
    `Run ${runId} has no agent "${id}". Its agents: ${[...new Set(agents)].join(', ')}.`,
  );
}
