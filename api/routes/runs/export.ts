import { setImmediate } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { z } from 'zod';
import {
  buildBundle,
  bundleLines,
  bundleSchema,
  MAX_EVENT_LIMIT,
  type Bundle,
  type BundleOptions,
  type ExportedCall,
} from '../../../lib/audit/export-bundle';
import { exportedCalls, exportedSeal } from '../../../lib/audit/seal/export';
import type { StoredRun } from '../../../lib/run/record';
import { loadReceipt, loadSeal } from '../../../lib/session/receipt';
import { readAllEvents } from '../../../lib/store/events/read';
import { listArtifacts } from '../../../lib/store/runs/artifacts';
import { getRun } from '../../../lib/store/runs/find';
import type { Store } from '../../../lib/store/store';
import { modelCallSizes } from '../../../lib/store/totals/model-call-sizes';
import { ConveneError } from '../../../lib/util/errors';
import { booleanParam, idParams, integerParam, runIdsBody } from '../../http/params';
import { openResponseStream } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { toConveneError } from '../../middleware/errors';
import { eachModelCall } from './model-calls';

const JSON_LINES = 'application/x-ndjson';
const ALL_EVENTS = { includeCanonical: true, includeRaw: false, eventLimit: Infinity };
/** A bulk export is built in memory, so its size is limited. */
const MAX_BULK_EXPORT_EVENTS = 100_000;
/** Of model requests and replies in one JSON document. JSON Lines has no limit. */
const MAX_CONTENT_MIB = 64;

export const exportRoutes = defineRoutes((services) => {
  const { config, store } = services;
  const withContent = !config.CONVENE_HIDE_PROMPTS;

  async function loadExport(
    run: StoredRun,
    options: BundleOptions,
  ): Promise<{ bundle: Bundle; calls: AsyncIterable<ExportedCall> }> {
    const { runId } = run.header;
    // Read first, so that all that the seal covers is in the store for the reads below.
    const stored = await loadSeal(services, run);
    // Reads only up to the record's last event, so that a live run's bundle is consistent.
    const events = await readAllEvents(store, runId, run.progress.lastSeq);
    const artifacts = await listArtifacts(store, runId);
    // If the runtime is down, the run is exported without its receipt.
    const receipt = await loadReceipt(services, run).catch((error: unknown) => {
      if (!toConveneError(error)) throw error;
      return undefined;
    });
    const sealed = stored && exportedSeal(stored, run.header, withContent);
    return {
      bundle: buildBundle({ run, events, artifacts, receipt, sealed }, options),
      calls: exportedCalls(eachModelCall(store, runId, withContent), stored, withContent),
    };
  }

  async function loadWholeBundles(runs: StoredRun[], options: BundleOptions): Promise<Bundle[]> {
    if (withContent) await checkContentSize(store, runs);
    const bundles = [];
    for (const run of runs) {
      // SQLite answers without a turn of the event loop, so other requests would wait for all runs.
      await setImmediate();
      const { bundle, calls } = await loadExport(run, options);
      for await (const { call, isLate } of calls)
        bundle[isLate ? 'lateModelCalls' : 'modelCalls'].push(call);
      bundles.push(bundle);
    }
    return bundles;
  }

  async function sendLines(res: Response, run: StoredRun, options: BundleOptions): Promise<Bundle> {
    const { bundle, calls } = await loadExport(run, options);
    const { closed, write } = openResponseStream(res, JSON_LINES);
    for await (const line of bundleLines(bundle, calls)) {
      if (closed.aborted) break;
      await write(line);
    }
    res.end();
    return bundle;
  }

  return [
    route({
      method: 'get',
      path: '/runs/:id/export',
      summary: 'Export a run with its state, metrics, artifacts, events and model calls',
      params: idParams,
      query: z.object({
        includeCanonical: booleanParam.default(true),
        includeRaw: booleanParam.default(false),
        eventLimit: integerParam(1, MAX_EVENT_LIMIT).default(10_000),
        format: z.enum(['json', 'jsonl']).default('json'),
      }),
      response: bundleSchema,
      produces: JSON_LINES,
      async handle({ params, query, req, res }) {
        const run = await getRun(store, params.id);
        if (query.format === 'jsonl' && !expectsOneDocument(req)) return sendLines(res, run, query);
        return (await loadWholeBundles([run], query))[0]!;
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/export/stream',
      summary: 'Export a run as JSON Lines, with every event',
      params: idParams,
      query: z.object({ includeRaw: booleanParam.default(false) }),
      produces: JSON_LINES,
      async handle({ params, query, res }) {
        const run = await getRun(store, params.id);
        await sendLines(res, run, { ...ALL_EVENTS, ...query });
      },
    }),
    route({
      method: 'post',
      path: '/runs/batch/export',
      summary: 'Export several runs',
      access: 'read',
      body: runIdsBody,
      response: z.array(bundleSchema),
      async handle({ body }) {
        const runs = [];
        for (const runId of body.runIds) runs.push(await getRun(store, runId));
        const events = runs.reduce((sum, { progress }) => sum + progress.lastSeq, 0);
        if (events > MAX_BULK_EXPORT_EVENTS) {
          const message = `These runs have ${events} events; one export takes ${MAX_BULK_EXPORT_EVENTS}. Ask for fewer runs.`;
          throw new ConveneError('PAYLOAD_TOO_LARGE', message);
        }
        return loadWholeBundles(runs, ALL_EVENTS);
      },
    }),
  ];
});

/** The MACP console requests `jsonl` but expects one JSON bundle, and converts it to lines. */
function expectsOneDocument(req: Request): boolean {
  const isJsonCall = req.get('content-type')?.startsWith('application/json') ?? false;
  return isJsonCall && !req.get('accept')?.includes(JSON_LINES);
}

async function checkContentSize(store: Store, runs: StoredRun[]): Promise<void> {
  let mib = 0;
  for (const { header } of runs) {
    for (const bytes of await modelCallSizes(store, header.runId)) mib += bytes / 2 ** 20;
  }
  if (mib <= MAX_CONTENT_MIB) return;
  throw new ConveneError(
    'PAYLOAD_TOO_LARGE',
    `The model calls hold ${Math.ceil(mib)} MiB, and a JSON export takes ${MAX_CONTENT_MIB}. ` +
      'Export each run as JSON Lines: convene runs export ID --format jsonl.',
  );
}
