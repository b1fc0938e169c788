import { pipeline } from 'node:stream/promises';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { checkFile, type CheckedFile } from '../../lib/backtest/check';
import { cancelBacktest, retryBacktest, startBacktest } from '../../lib/backtest/control';
import { deleteBacktest } from '../../lib/backtest/delete';
import { estimateBacktest } from '../../lib/backtest/estimate';
import {
  backtestOptionsSchema,
  budgetUsdSchema,
  MAX_FILE_BYTES,
  type BacktestOptions,
} from '../../lib/backtest/options';
import {
  countLeftToReview,
  countRows,
  getBacktest,
  listBacktests,
  listRows,
  recentEndTimes,
  tallyDecisions,
} from '../../lib/backtest/queries';
import { resultHeader, resultLines } from '../../lib/backtest/result-csv';
import { matchReusedRows } from '../../lib/backtest/reuse';
import { estimatePace, summarise } from '../../lib/backtest/summary';
import { readTableInThread } from '../../lib/backtest/table-thread';
import {
  backtestCheckSchema,
  backtestListingSchema,
  backtestRowSchema,
  backtestSchema,
  ROW_FILTERS,
  type Backtest,
  type BacktestListing,
} from '../../lib/records/backtest';
import { reserveFile } from '../../lib/store/files';
import { charsetOf, readUpload } from '../http/body';
import { enumList, idParams, integerParam } from '../http/params';
import { defineRoutes, route } from '../http/route';

const PREVIEW_ROWS = 10;
const ROWS_PER_WRITE = 500;
/** The rate covers only this many recent runs, so an earlier outage soon stops affecting it. */
const RATE_WINDOW_RUNS = 100;

const pageQuery = z.object({
  limit: integerParam(1, 1000).default(50),
  offset: integerParam(0).default(0),
});
const pageSchema = <Item extends z.ZodType>(item: Item) =>
  z.object({ data: z.array(item), total: z.number().int() });

export const backtestRoutes = defineRoutes((services) => {
  const { store, catalog } = services;

  async function checkUpload(
    req: Request,
    res: Response,
    options: BacktestOptions,
  ): Promise<CheckedFile> {
    const bytes = await readUpload(req, res, MAX_FILE_BYTES);
    const findFile = (sha256: string) => reserveFile(store, sha256);
    const encoding = options.encoding ?? charsetOf(req);
    const deps = { catalog, read: readTableInThread, findFile };
    const file = await checkFile(deps, bytes, { ...options, encoding });
    return options.reuse ? matchReusedRows(store, file, options.reuse) : file;
  }

  async function loadBacktest(id: string): Promise<Backtest> {
    const backtest = await getBacktest(store, id);
    const endTimes =
      backtest.status === 'running' ? await recentEndTimes(store, id, RATE_WINDOW_RUNS) : [];
    const templates = summarise(backtest.templates, await tallyDecisions(store, id));
    const flips = templates.length > 1 ? await countRows(store, id, 'flips') : null;
    return {
      ...backtest,
      ...estimatePace(endTimes, backtest.progress.pending, Date.now()),
      summary: { templates, flips, leftToReview: await countLeftToReview(store, id) },
    };
  }

  async function* resultCsv(backtest: BacktestListing): AsyncGenerator<string> {
    yield resultHeader(backtest);
    for (let offset = 0; offset < backtest.rowCount; offset += ROWS_PER_WRITE) {
      yield resultLines(
        backtest,
        await listRows(store, backtest, { limit: ROWS_PER_WRITE, offset }),
      );
    }
  }

  return [
    route({
      method: 'post',
      path: '/batches',
      summary:
        'Run a scenario over every row of the CSV, XLSX, JSON or JSON Lines file in the body',
      query: backtestOptionsSchema,
      consumes: 'application/octet-stream',
      response: backtestSchema,
      async handle({ query, req, res, audit }) {
        const file = await checkUpload(req, res, query);
        const estimate = await estimateBacktest(services, file, query);
        const id = await startBacktest(services, file, query, estimate);
        await audit('batch.create', id, {
          scenarioRef: file.variants[0]!.scenario.ref,
          fileName: query.fileName,
          reuse: query.reuse,
          budgetUsd: query.budgetUsd,
        });
        return loadBacktest(id);
      },
    }),
    route({
      method: 'post',
      path: '/batches/check',
      summary:
        'Show how a file would be read, its problems and its likely cost, without running it',
      query: backtestOptionsSchema,
      consumes: 'application/octet-stream',
      response: backtestCheckSchema,
      access: 'read',
      status: 200,
      async handle({ query, req, res }) {
        const file = await checkUpload(req, res, query);
        const { variants, rows, inputFiles, ...findings } = file;
        const estimate = await estimateBacktest(services, file, query);
        const preview = rows
          .slice(0, PREVIEW_ROWS)
          .map(({ row, cells, inputs }) => ({ row, cells, inputs }));
        return { rowCount: rows.length, ...findings, preview, estimate };
      },
    }),
    route({
      method: 'get',
      path: '/batches',
      summary: 'List backtests, newest first',
      query: pageQuery,
      response: pageSchema(backtestListingSchema),
      handle: ({ query }) => listBacktests(store, query),
    }),
    route({
      method: 'get',
      path: '/batches/:id',
      summary: "Read a backtest's progress and its summary so far",
      params: idParams,
      response: backtestSchema,
      handle: ({ params }) => loadBacktest(params.id),
    }),
    route({
      method: 'get',
      path: '/batches/:id/rows',
      summary: "List a backtest's rows with their results, in the file's order",
      params: idParams,
      query: pageQuery.extend({ filter: enumList(ROW_FILTERS).optional() }),
      response: pageSchema(backtestRowSchema),
      handle: async ({ params: { id }, query }) => ({
        data: await listRows(store, await getBacktest(store, id), query),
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
        const backtest = await getBacktest(store, id);
        await pipeline(resultCsv(backtest), res.attachment(`batch-${id}.csv`)).catch(
          (error: unknown) => {
            const hasDisconnected =
              (error as NodeJS.ErrnoException).code === 'ERR_STREAM_PREMATURE_CLOSE';
            if (!hasDisconnected) throw error;
          },
        );
      },
    }),
    route({
      method: 'post',
      path: '/batches/:id/cancel',
      summary: 'Ask a backtest to stop. It is `running` until its runs in flight have ended',
      params: idParams,
      response: backtestSchema,
      status: 202,
      async handle({ params: { id }, audit }) {
        const { status, attempt } = await getBacktest(store, id);
        if (status === 'running') {
          await cancelBacktest(services, { batchId: id, attempt });
          await audit('batch.cancel', id);
        }
        return loadBacktest(id);
      },
    }),
    route({
      method: 'post',
      path: '/batches/:id/retry',
      summary: "Run an ended backtest's failed and cancelled rows again",
      params: idParams,
      query: z.object({ budgetUsd: budgetUsdSchema }),
      response: backtestSchema,
      async handle({ params: { id }, query, audit }) {
        await retryBacktest(services, await getBacktest(store, id), query.budgetUsd);
        await audit('batch.retry', id, query);
        return loadBacktest(id);
      },
    }),
    route({
      method: 'delete',
      path: '/batches/:id',
      summary: 'Delete a backtest that has ended, with its rows and its runs',
      params: idParams,
      status: 204,
      async handle({ params: { id }, audit }) {
        const { scenarioRef, fileName } = await getBacktest(store, id);
        await deleteBacktest(store, id);
        await audit('batch.delete', id, { scenarioRef, fileName });
      },
    }),
  ];
});
