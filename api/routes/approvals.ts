import { z } from 'zod';
import {
  approvalPageSchema,
  ballotSchema,
  castBallotSchema,
  reviewAnswerSchema,
} from '../../lib/approvals/approval';
import { castBallot, hasVoted } from '../../lib/approvals/ballot';
import { listApprovals } from '../../lib/approvals/inbox';
import { LABEL_FORMATS } from '../../lib/approvals/label-file';
import { exportLabels } from '../../lib/approvals/labels';
import { answerReview, reviewOf } from '../../lib/approvals/review';
import { reviewSchema } from '../../lib/records/review';
import { runModeSchema } from '../../lib/run/descriptor';
import { getRun, waitForRun } from '../../lib/store/runs/find';
import {
  booleanParam,
  enumList,
  idParams,
  integerParam,
  timestampParam,
  uuid,
} from '../http/params';
import { openResponseStream } from '../http/response-stream';
import { defineRoutes, route } from '../http/route';

/** If no worker is up, the ballot still counts, and is stored when a worker returns. */
const RECORD_TIMEOUT_MS = 3000;

const LABEL_TYPES = { csv: 'text/csv', jsonl: 'application/x-ndjson' };

export const approvalRoutes = defineRoutes((services) => {
  const { store } = services;
  return [
    route({
      method: 'get',
      path: '/approvals',
      summary: 'List the ballots and reviews that wait for a person, the longest wait first',
      query: z.object({
        runId: uuid.optional(),
        mine: booleanParam
          .default(false)
          .describe('Leave out those that are limited to other keys.'),
        limit: integerParam(1, 200).default(50),
        offset: integerParam(0).default(0),
      }),
      response: approvalPageSchema,
      handle: ({ query, caller }) =>
        listApprovals(store, caller, { ...query, openTo: query.mine ? caller.name : undefined }),
    }),
    route({
      method: 'get',
      path: '/approvals/labels',
      summary: "Download a panel's reviewed runs as a backtest file, the oldest first",
      query: z.strictObject({
        scenarioRef: z.string(),
        format: z.enum(LABEL_FORMATS).default('csv'),
        mode: enumList(runModeSchema.options).optional(),
        createdAfter: timestampParam.optional(),
        createdBefore: timestampParam.optional(),
      }),
      produces: '*/*',
      async handle({ query: { format, mode: modes = [], ...rest }, res }) {
        const filter = { ...rest, mode: new Set(modes).size === 1 ? modes[0] : undefined };
        const { rowCount, chunks } = await exportLabels(services, filter, format);
        res.attachment(`labels.${format}`).set('x-row-count', String(rowCount));
        const { write, closed } = openResponseStream(res, LABEL_TYPES[format]);
        for await (const chunk of chunks) {
          if (closed.aborted) break;
          await write(chunk);
        }
        res.end();
      },
    }),
    route({
      method: 'post',
      path: '/runs/:id/participants/:participantId/ballot',
      summary: "Cast a person's ballot, once",
      params: idParams.extend({ participantId: z.string() }),
      body: ballotSchema,
      response: castBallotSchema,
      async handle({ params: { id, participantId }, body, caller, res }) {
        const voter = { participantId, caller, requestId: res.get('x-request-id') };
        const proposalId = await castBallot(services, await getRun(store, id), voter, body);
        // Waits for the stored ballot, so that the next `GET /approvals` omits this seat.
        const timeoutSignal = AbortSignal.timeout(RECORD_TIMEOUT_MS);
        await waitForRun(store, id, (run) => hasVoted(run, participantId), timeoutSignal);
        return { runId: id, participantId, ...body, proposalId, castBy: caller.name };
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/review',
      summary: "Read a run's review: the case, the panel's result, and any answer",
      params: idParams,
      response: reviewSchema,
      handle: async ({ params }) => reviewOf(await getRun(store, params.id)),
    }),
    route({
      method: 'post',
      path: '/runs/:id/review',
      summary: "Confirm the panel's outcome or choose another. The first answer counts",
      params: idParams,
      body: reviewAnswerSchema,
      response: reviewSchema,
      async handle({ params, body, caller, res }) {
        const reviewer = { ...caller, via: 'key', requestId: res.get('x-request-id') } as const;
        return answerReview(services, await getRun(store, params.id), reviewer, body);
      },
    }),
  ];
});
