import { createHash, randomUUID } from 'node:crypto';
import canonicalize from 'canonicalize';
import { z } from 'zod';
import { GENERATED_KEY_PREFIX } from '../../../lib/run/generated-key';
import type { StoredRun } from '../../../lib/run/record';
import type { Services } from '../../../lib/services';
import { findRun } from '../../../lib/store/runs/find';
import { claimKey, runIdForKey } from '../../../lib/store/runs/idempotency';
import { startRun, type NewRun } from '../../../lib/temporal/run-control';
import { ConveneError } from '../../../lib/util/errors';
import type { RouteContext } from '../../http/route';
import { validate } from '../../http/validate';

export const idempotencyHeader = z.object({
  'idempotency-key': z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe(
      'A repeated request returns the original run. The same key with another body is a 409.',
    ),
});

/**
 * Starts the run that `prepare` describes, at most once for each idempotency key. The key is the
 * request's `Idempotency-Key` header, else `keyInBody`, else the one that the scenario names. A
 * header that a client generated comes last.
 */
export async function submitRun(
  services: Services,
  { req, audit }: Pick<RouteContext<unknown, unknown, unknown>, 'req' | 'audit'>,
  prepare: () => NewRun,
  keyInBody?: string,
): Promise<StoredRun> {
  const { store } = services;
  const validateKey = (key?: string): string | undefined =>
    validate(idempotencyHeader, { 'idempotency-key': key }, 'headers')['idempotency-key'];
  const withFingerprint = (key: string) => ({
    key,
    fingerprint: createHash('sha256')
      // The path is included, because retries of two runs have the same body.
      .update(`${req.path} ${canonicalize(req.body)}`)
      .digest('hex'),
  });

  const header = validateKey(req.get('idempotency-key'));
  const chosenHeader = header?.startsWith(GENERATED_KEY_PREFIX) ? undefined : header;
  const chosenKey = chosenHeader ?? validateKey(keyInBody);

  // Looked up before compiling, so a repeated request succeeds even if the pack is now invalid.
  const givenKey = chosenKey ?? header;
  const existingId = givenKey && (await runIdForKey(store, withFingerprint(givenKey)));
  const existing = existingId && (await findRun(store, existingId));
  if (existing) return existing;

  const newRun = prepare();
  const { descriptor, scenario } = newRun.plan;
  const key = chosenKey ?? validateKey(descriptor.execution?.idempotencyKey) ?? header;
  if (key !== undefined) {
    newRun.runId = await claimKey(store, withFingerprint(key), newRun.runId ?? randomUUID());
    const execution = { ...descriptor.execution, idempotencyKey: key };
    newRun.plan = { scenario, descriptor: { ...descriptor, execution } };
  }

  const { run, isNew } = await startRun(services, newRun);
  const isRepeat =
    key !== undefined && run.header.plan.descriptor.execution?.idempotencyKey === key;
  if (!isNew && !isRepeat) throw sessionExistsError(run);
  if (isNew)
    await audit('run.create', run.header.runId, {
      scenarioRef: scenario?.scenarioRef,
      ...newRun.origin,
    });
  return run;
}

function sessionExistsError({ header: { runId, sessionId } }: StoredRun): ConveneError {
  const message = `The session id ${sessionId} belongs to run ${runId} already.`;
  return new ConveneError('SESSION_ALREADY_EXISTS', message, { metadata: { runId } });
}
