import { z } from 'zod';
import { approvalPageSchema, ballotSchema, castBallotSchema } from '../../lib/approvals/approval';
import { castBallot, hasVoted } from '../../lib/approvals/ballot';
import { listApprovals } from '../../lib/approvals/inbox';
import { getRun, waitForRun } from '../../lib/store/runs/find';
import { idParams, uuid, whole, yesOrNo } from '../http/params';
import { defineRoutes, route } from '../http/route';

/** With no worker up the ballot counts all the same, and is recorded when one is back. */
const RECORDED_WITHIN_MS = 3000;

export const approvalRoutes = defineRoutes(({ store, runtime }) => {
  return [
    route({
      method: 'get',
      path: '/approvals',
      summary: "List the seats that wait for a person's ballot, the longest wait first",
      query: z.object({
        runId: uuid.optional(),
        mine: yesOrNo.default(false).describe('Leave out seats that are limited to other keys.'),
        limit: whole(1, 200).default(50),
        offset: whole(0).default(0),
      }),
      answer: approvalPageSchema,
      handle: ({ query, caller }) =>
        listApprovals(store, caller, { ...query, openTo: query.mine ? caller.name : undefined }),
    }),
    route({
      method: 'post',
      path: '/runs/:id/participants/:participantId/ballot',
      summary: "Cast a person's ballot, once",
      params: idParams.extend({ participantId: z.string() }),
      body: ballotSchema,
      answer: castBallotSchema,
      async handle({ params: { id, participantId }, body, caller, audit }) {
        await castBallot(runtime, await getRun(store, id), { participantId, caller }, body);
        await audit('run.ballot', id, { participantId, ...body });
        // So that the inbox, read next, no longer has the seat.
        const patience = AbortSignal.timeout(RECORDED_WITHIN_MS);
        await waitForRun(store, id, (run) => hasVoted(run, participantId), patience);
        return { runId: id, participantId, ...body, castBy: caller.name };
      },
    }),
  ];
});
