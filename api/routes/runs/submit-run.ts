import { createHash, randomUUID } from 'node:crypto';
import canonicalize from 'canonicalize';
import { z } from 'zod';
import type { StoredRun } from '../../../lib/run/record';
import type { Services } from '../../../lib/services';
import { findRun } from '../../../lib/store/runs/find';
import { claimKey, runIdForKey } from '../../../lib/store/runs/idempotency';
import { startRun, type NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';
import type { RouteCall } from '../../http/route';
import { validate } from '../../http/validate';

export const idempotencyHeader = z.object({
  'idempotency-key': z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe('A repeat gets the first run. The same key with another body is a 409.'),
});

/**
 * Starts the run that `prepare` describes, at most once for each idempotency key. The key is the
 * request's `Idempotency-Key` header, else `keyInBody`, else the one that the scenario names.
 */
export async function submitRun(
  services: Services,
  { req, audit }: Pick<RouteCall<unknown, unknown, unknown>, 'req' | 'audit'>,
  prepare: () => NewRun,
  keyInBody?: string,
): Promise<StoredRun> {
  const { store } = services;
  const checked = (key?: string): string | undefined =>
    validate(idempotencyHeader, { 'idempotency-key': key }, 'headers')['idempotency-key'];
  const keyed = (key: string) => ({
    key,
    fingerprint: createHash('sha256')
      // With the path, because retries of two runs have the same body.
      .update(`${req.path} ${canonicalize(req.body)}`)
      .digest('hex'),
  });

  // Before compiling, so that a repeat gets its run even if the pack has broken since.
  const givenKey = checked(req.get('idempotency-key') ?? keyInBody);
  const earlierId = givenKey && (await runIdForKey(store, keyed(givenKey)));
  const earlier = earlierId && (await findRun(store, earlierId));
  if (earlier) return earlier;

  const parts = prepare();
  const { descriptor, scenario } = parts.plan;
  const key = givenKey ?? checked(descriptor.execution?.idempotencyKey);
  if (key !== undefined) {
    parts.runId = await claimKey(store, keyed(key), parts.runId ?? randomUUID());
    const execution = { ...descriptor.execution, idempotencyKey: key };
    parts.plan = { scenario, descriptor: { ...descriptor, execution } };
  }

  const { run, isNew } = await startRun(services, parts);
  const isRepeat =
    key !== undefined && run.header.plan.descriptor.execution?.idempotencyKey === key;
  if (!isNew && !isRepeat) throw sessionTaken(run);
  if (isNew)
    await audit('run.create', run.header.runId, {
      scenarioRef: scenario?.scenarioRef,
      ...parts.origin,
    });
  return run;
}

function sessionTaken({ header: { runId, sessionId } }: StoredRun): ConveneError {
  const message = `The session id ${sessionId} belongs to run ${runId} already.`;
  return new ConveneError('SESSION_ALREADY_EXISTS', message, { metadata: { runId } });
}
