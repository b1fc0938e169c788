import { z } from 'zod';
import { approvalPageSchema, ballotSchema, castBallotSchema } from '../../lib/approvals/approval';
import { castBallot, hasVoted } from '../../lib/approvals/ballot';
import { listApprovals } from '../../lib/approvals/inbox';
import { getRun, waitForRun } from '../../lib/store/runs/find';
import { idParams, uuid, integerParam, booleanParam } from '../http/params';
import { defineRoutes, route } from '../http/route';

/** If no worker is up, the ballot still counts, and is stored when a worker returns. */
const RECORD_TIMEOUT_MS = 3000;

export const approvalRoutes = defineRoutes(({ store, runtime }) => {
  return [
    route({
      method: 'get',
      path: '/approvals',
      summary: "List the seats that wait for a person's ballot, the longest wait first",
      query: z.object({
        runId: uuid.optional(),
        mine: booleanParam
          .default(false)
          .describe('Leave out seats that are limited to other keys.'),
        limit: integerParam(1, 200).default(50),
        offset: integerParam(0).default(0),
      }),
      response: approvalPageSchema,
      handle: ({ query, caller }) =>
        listApprovals(store, caller, { ...query, openTo: query.mine ? caller.name : undefined }),
    }),
    route({
      method: 'post',
      path: '/runs/:id/participants/:participantId/ballot',
      summary: "Cast a person's ballot, once",
      params: idParams.extend({ participantId: z.string() }),
      body: ballotSchema,
      response: castBallotSchema,
      async handle({ params: { id, participantId }, body, caller, audit }) {
        await castBallot(runtime, await getRun(store, id), { participantId, caller }, body);
        await audit('run.ballot', id, { participantId, ...body });
        // Waits for the stored ballot, so that the next `GET /approvals` omits this seat.
        const timeoutSignal = AbortSignal.timeout(RECORD_TIMEOUT_MS);
        await waitForRun(store, id, (run) => hasVoted(run, participantId), timeoutSignal);
        return { runId: id, participantId, ...body, castBy: caller.name };
      },
    }),
  ];
});
