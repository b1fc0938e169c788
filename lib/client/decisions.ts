import type { Decision } from '../run/decision';
import { GENERATED_KEY_PREFIX } from '../run/generated-key';
import type { JsonObject } from '../run/json';
import type { ScenarioRequest } from '../run/plan';
import type { RunRecord } from '../run/record';
import { isTerminal, isTerminalEvent } from '../run/status';
import { RunFailedError, WaitTimeoutError } from './errors';
import { uploadInputs } from './files';
import { ApiError, runPath, type ClientOptions } from './http';
import { createRetries, isTransient, type Retries, type WaitOptions } from './retries';
import { connect } from './stream-events';

export interface DecideOptions extends WaitOptions {
  /** Calls with the same key share one run. Default: the scenario's, else a new one. */
  idempotencyKey?: string;
}

/** A completed run. For a pack's scenario, `outcome` is the `action`, and `fields` is empty. */
export interface DecidedRun extends RunRecord {
  decision: Decision & { outcome: string; fields: JsonObject };
}

const RUN_POLL_MS = 1000;
const MIN_READ_TIMEOUT_MS = 2000;

export async function decide(
  server: ClientOptions,
  request: ScenarioRequest,
  options: DecideOptions = {},
): Promise<DecidedRun> {
  const idempotencyKey = options.idempotencyKey ?? newKey();
  if (!/^(?! )[ -~]{1,255}(?<! )$/.test(idempotencyKey)) {
    throw new TypeError(
      `idempotencyKey is ${JSON.stringify(idempotencyKey)}, but must be 1 to 255 printable ASCII characters, with no space at either end.`,
    );
  }
  if (typeof request !== 'object') throw new TypeError('decide takes { scenarioRef, inputs }.');
  try {
    const starting = createRetries(server, options);
    const { runId } = await starting.request<{ runId: string }>('POST', '/runs', {
      body: { ...request, inputs: await uploadInputs(starting.request, request.inputs) },
      headers: { 'idempotency-key': idempotencyKey },
    });
    const waiting = createRetries(
      server,
      { ...options, timeoutMs: starting.msLeft() },
      (cause) => new WaitTimeoutError(runId, { cause }),
    );
    waiting.markReachable();
    return toDecidedRun(await waitForEnd(server, runId, waiting));
  } catch (error) {
    if (error instanceof ApiError) error.idempotencyKey = idempotencyKey;
    throw error;
  }
}

/** `crypto.randomUUID` is missing on a page that is served over plain HTTP. */
function newKey(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return GENERATED_KEY_PREFIX + hex;
}

/** Reads the record after each broken stream, so it also works where streams are refused. */
export async function waitForEnd(
  server: ClientOptions,
  runId: string,
  retries: Retries,
): Promise<RunRecord> {
  const path = runPath(runId);
  for (;;) {
    const run = await retries.request<RunRecord>('GET', path, {
      minTimeoutMs: MIN_READ_TIMEOUT_MS,
    });
    if (isTerminal(run.status)) return run;
    retries.markReachable();
    const hasEnded = await retries
      .within(retries.msLeft(), async (signal) => {
        for await (const event of connect(server, path, run.lastEventSeq, signal)) {
          if (isTerminalEvent(event)) return true;
        }
        return false;
      })
      .catch((error: unknown) => {
        if (error instanceof ApiError && !isTransient(error)) throw error;
        return false;
      });
    if (!hasEnded) await retries.pause(RUN_POLL_MS);
  }
}

export function toDecidedRun(run: RunRecord): DecidedRun {
  const { status, decision } = run;
  if (status !== 'completed' || !decision) throw new RunFailedError(run);
  return {
    ...run,
    decision: { ...decision, outcome: decision.action, fields: decision.fields ?? {} },
  };
}
