import { createHash, randomUUID } from 'node:crypto';
import canonicalize from 'canonicalize';
import type { Request } from 'express';
import { z } from 'zod';
import { ConveneError } from '../lib/errors';
import type { StoredRun } from '../lib/run/record';
import type { Services } from '../lib/services';
import { claimKey, runIdForKey } from '../lib/store/idempotency';
import { findRun } from '../lib/store/runs';
import { startRun, type NewRun } from '../lib/temporal/run-control';
import { validate } from './validate';

const keySchema = z.object({ 'idempotency-key': z.string().min(1).max(255).optional() });

/**
 * Starts the run that `prepare` describes, at most once for each idempotency key. The key is the
 * request's `Idempotency-Key` header, else `keyInBody`, else the one that the scenario names.
 */
export async function submitRun(
  services: Services,
  req: Request,
  prepare: () => NewRun,
  keyInBody?: string,
): Promise<StoredRun> {
  const { store } = services;
  const checked = (key?: string): string | undefined =>
    validate(keySchema, { 'idempotency-key': key }, 'headers')['idempotency-key'];
  const keyed = (key: string) => ({
    key,
    fingerprint: createHash('sha256')
      .update(`${canonicalize(req.body)}`)
      .digest('hex'),
  });

  // Before compiling, so that a repeat gets its run even if the pack has broken since.
  const givenKey = checked(req.get('idempotency-key') ?? keyInBody);
  const earlierId = givenKey && (await runIdForKey(store, keyed(givenKey)));
  const earlier = earlierId && (await findRun(store, earlierId));
  if (earlier) return earlier;

  const parts = prepare();
  const { descriptor } = parts.plan;
  const key = givenKey ?? checked(descriptor.execution?.idempotencyKey);
  if (key === undefined) {
    const { run, isNew } = await startRun(services, parts);
    if (isNew) return run;
    throw sessionTaken(run);
  }

  const runId = await claimKey(store, keyed(key), parts.runId ?? randomUUID());
  const execution = { ...descriptor.execution, idempotencyKey: key };
  const plan = { ...parts.plan, descriptor: { ...descriptor, execution } };
  const { run } = await startRun(services, { ...parts, runId, plan });
  if (run.header.plan.descriptor.execution?.idempotencyKey !== key) throw sessionTaken(run);
  return run;
}

function sessionTaken({ header: { runId, sessionId } }: StoredRun): ConveneError {
  const message = `The session id ${sessionId} belongs to run ${runId} already.`;
  return new ConveneError('SESSION_ALREADY_EXISTS', message, { metadata: { runId } });
}
