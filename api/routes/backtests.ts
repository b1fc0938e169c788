import { pipeline } from 'node:stream/promises';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { checkFile, type CheckedFile } from '../../lib/backtest/check';
import { cancelBatch, retryBatch, startBatch } from '../../lib/backtest/control';
import { batchOptionsSchema, MAX_FILE_BYTES, type BatchOptions } from '../../lib/backtest/options';
import {
  countRows,
  getBatch,
  listBatches,
  listRows,
  recentEnds,
  tallyDecisions,
} from '../../lib/backtest/queries';
import { resultHeader, resultLines } from '../../lib/backtest/result-csv';
import { paceOf, summarise } from '../../lib/backtest/summary';
import { readTableInThread } from '../../lib/backtest/table-thread';
import {
  batchCheckSchema,
  batchListingSchema,
  batchRowSchema,
  batchSchema,
  ROW_FILTERS,
  type Batch,
  type BatchListing,
} from '../../lib/records/backtest';
import { readUpload } from '../http/body';
import { idParams, whole } from '../http/params';
import { defineRoutes, route } from '../http/route';

const PREVIEW_ROWS = 10;
const ROWS_PER_WRITE = 500;
/** The rate is that of the last runs, so that an outage soon stops counting against it. */
const PACE_WINDOW = 100;

const pageQuery = z.object({ limit: whole(1, 1000).default(50), offset: whole(0).default(0) });
const pageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({ data: z.array(item), total: z.number().int() });

export const batchRoutes = defineRoutes((services) => {
  const { store, catalog } = services;

  async function check(req: Request, res: Response, options: BatchOptions): Promise<CheckedFile> {
    const bytes = await readUpload(req, res, MAX_FILE_BYTES);
    return checkFile({ catalog, read: readTableInThread }, bytes, options);
  }

  async function describe(id: string): Promise<Batch> {
    const batch = await getBatch(store, id);
    const ends = batch.status === 'running' ? await recentEnds(store, id, PACE_WINDOW) : [];
    const templates = summarise(batch.templates, await tallyDecisions(store, id));
    const flips = templates.length > 1 ? await countRows(store, id, 'flips') : null;
    return {
      ...batch,
      ...paceOf(ends, batch.progress.pending, Date.now()),
      summary: { templates, flips },
    };
  }

  async function* resultCsv(batch: BatchListing): AsyncGenerator<string> {
    yield resultHeader(batch);
    for (let offset = 0; offset < batch.rowCount; offset += ROWS_PER_WRITE) {
      yield resultLines(await listRows(store, batch, { limit: ROWS_PER_WRITE, offset }));
    }
  }

  return [
    route({
      method: 'post',
      path: '/batches',
      summary: 'Run a scenario over every row of the CSV, XLSX or JSON Lines file in the body',
      query: batchOptionsSchema,
      consumes: 'application/octet-stream',
      answer: batchSchema,
      async handle({ query, req, res, audit }) {
        const id = await startBatch(services, await check(req, res, query), query);
        await audit('batch.create', id, {
          scenarioRef: query.scenarioRef,
          fileName: query.fileName,
        });
        return describe(id);
      },
    }),
    route({
      method: 'post',
      path: '/batches/check',
      summary: 'Show how a file would be read, and its problems, without running it',
      query: batchOptionsSchema,
      consumes: 'application/octet-stream',
      answer: batchCheckSchema,
      access: 'read',
      status: 200,
      async handle({ query, req, res }) {
        const { variants, rows, ...findings } = await check(req, res, query);
        const preview = rows.slice(0, PREVIEW_ROWS).map(({ expected, ...row }) => row);
        return { rowCount: rows.length, ...findings, preview };
      },
    }),
    route({
      method: 'get',
      path: '/batches',
      summary: 'List batches, newest first',
      query: pageQuery,
      answer: pageOf(batchListingSchema),
      handle: ({ query }) => listBatches(store, query),
    }),
    route({
      method: 'get',
      path: '/batches/:id',
      summary: "Read a batch's progress and its summary so far",
      params: idParams,
      answer: batchSchema,
      handle: ({ params }) => describe(params.id),
    }),
    route({
      method: 'get',
      path: '/batches/:id/rows',
      summary: "List a batch's rows with their results, in the file's order",
      params: idParams,
      query: pageQuery.extend({ filter: z.enum(ROW_FILTERS).optional() }),
      answer: pageOf(batchRowSchema),
      handle: async ({ params: { id }, query }) => ({
        data: await listRows(store, await getBatch(store, id), query),
        total: await countRows(store, id, query.filter),
      }),
    }),
    route({
      method: 'get',
      path: '/batches/:id/result.csv',
      summary: "Download each row's own columns, then its decision, reasons, runId and error",
      params: idParams,
      produces: 'text/csv',
      async handle({ params: { id }, res }) {
        const batch = await getBatch(store, id);
        await pipeline(resultCsv(batch), res.attachment(`batch-${id}.csv`)).catch(
          (error: unknown) => {
            const hasLeft = (error as NodeJS.ErrnoException).code === 'ERR_STREAM_PREMATURE_CLOSE';
            if (!hasLeft) throw error;
          },
        );
      },
    }),
    route({
      method: 'post',
      path: '/batches/:id/cancel',
      summary: 'Ask a batch to stop. It is `running` until its runs in flight have ended',
      params: idParams,
      answer: batchSchema,
      status: 202,
      async handle({ params: { id }, audit }) {
        const { status, attempt } = await getBatch(store, id);
        if (status === 'running') {
          await cancelBatch(services, { batchId: id, attempt });
          await audit('batch.cancel', id);
        }
        return describe(id);
      },
    }),
    route({
      method: 'post',
      path: '/batches/:id/retry',
      summary: "Run an ended batch's failed and cancelled rows again",
      params: idParams,
      answer: batchSchema,
      async handle({ params: { id }, audit }) {
        await retryBatch(services, await getBatch(store, id));
        await audit('batch.retry', id);
        return describe(id);
      },
    }),
  ];
});
