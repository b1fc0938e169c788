import type { Request, Response } from 'express';
import { z } from 'zod';
import {
  bundleLines,
  bundleOf,
  bundleSchema,
  type Bundle,
  type BundleOptions,
} from '../../../lib/audit/export-bundle';
import type { StoredRun } from '../../../lib/run/record';
import { receiptOf } from '../../../lib/session/receipt';
import { readAllEvents } from '../../../lib/store/events/read';
import { listArtifacts } from '../../../lib/store/runs/artifacts';
import { getRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams, runIdsBody, whole, yesOrNo } from '../../http/params';
import { openOutlet } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { explain } from '../../middleware/errors';

const JSON_LINES = 'application/x-ndjson';
const EVERY_EVENT = { includeCanonical: true, includeRaw: false, eventLimit: Infinity };
/** The answer is built in memory. */
const MAX_EVENTS_IN_BATCH = 100_000;

export const exportRoutes = defineRoutes(({ store, runtime }) => {
  async function bundle(run: StoredRun, options: BundleOptions): Promise<Bundle> {
    const { runId } = run.header;
    // Up to the record's last event, so that the parts of a live run's bundle agree.
    const events = await readAllEvents(store, runId, run.progress.lastSeq);
    const artifacts = await listArtifacts(store, runId);
    // The rest of a run can be exported while the runtime is down.
    const receipt = await receiptOf({ store, runtime }, run).catch((error: unknown) => {
      if (!explain(error)) throw error;
      return undefined;
    });
    return bundleOf({ run, events, artifacts, receipt }, options);
  }
  return [
    route({
      method: 'get',
      path: '/runs/:id/export',
      summary: 'Export a run with its state, metrics, artifacts and events',
      params: idParams,
      query: z.object({
        includeCanonical: yesOrNo.default(true),
        includeRaw: yesOrNo.default(false),
        eventLimit: whole(1, 50_000).default(10_000),
        format: z.enum(['json', 'jsonl']).default('json'),
      }),
      answer: bundleSchema,
      produces: JSON_LINES,
      async handle({ params, query, req, res }) {
        const exported = await bundle(await getRun(store, params.id), query);
        if (query.format === 'jsonl' && !expectsOneDocument(req)) await sendLines(res, exported);
        return exported;
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/export/stream',
      summary: 'Export a run as JSON Lines, with every event',
      params: idParams,
      query: z.object({ includeRaw: yesOrNo.default(false) }),
      produces: JSON_LINES,
      async handle({ params, query, res }) {
        const run = await getRun(store, params.id);
        await sendLines(res, await bundle(run, { ...EVERY_EVENT, ...query }));
      },
    }),
    route({
      method: 'post',
      path: '/runs/batch/export',
      summary: 'Export several runs',
      access: 'read',
      body: runIdsBody,
      answer: z.array(bundleSchema),
      async handle({ body }) {
        const runs = [];
        for (const runId of body.runIds) runs.push(await getRun(store, runId));
        const events = runs.reduce((sum, { progress }) => sum + progress.lastSeq, 0);
        if (events > MAX_EVENTS_IN_BATCH) {
          const message = `These runs have ${events} events; one export takes ${MAX_EVENTS_IN_BATCH}. Ask for fewer runs.`;
          throw new ConveneError('PAYLOAD_TOO_LARGE', message);
        }
        const bundles = [];
        for (const run of runs) bundles.push(await bundle(run, EVERY_EVENT));
        return bundles;
      },
    }),
  ];
});

/** The MACP console asks for `jsonl` in a JSON call, parses one bundle, and makes the lines itself. */
function expectsOneDocument(req: Request): boolean {
  const isJsonCall = req.get('content-type')?.startsWith('application/json') ?? false;
  return isJsonCall && !req.get('accept')?.includes(JSON_LINES);
}

async function sendLines(res: Response, bundle: Bundle): Promise<void> {
  const { closed, write } = openOutlet(res, JSON_LINES);
  for (const line of bundleLines(bundle)) {
    if (closed.aborted) return;
    await write(line);
  }
  res.end();
}
