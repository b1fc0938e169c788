import { summarizeReply } from '../models/apis';
import { ProviderError, type Model, type ModelRequest } from '../models/types';
import type { CallAttempt, ModelCall } from '../records/model-call';
import { isConveneError } from '../util/errors';
import { sendWithRetries, type SendOptions } from './send-with-retries';

const MAX_STORED_ATTEMPTS = 20;

export interface CallInput {
  request: ModelRequest;
  /** Throws if the model is not configured, or the caller may not use it. */
  resolveModel(): Model;
  /** Aborts the call, with a `ConveneError` as the reason. Default: only the end of its run does. */
  signal?: AbortSignal;
  /** How long transient failures are retried. Default: until the call is aborted. */
  retryForMs?: number;
}

/** A call's record, without the fields that say whose call it is. */
export type CallResult = Omit<ModelCall, 'id' | 'seat' | 'requestHash' | 'occurrence'>;

type MakeCallOptions = Omit<SendOptions, 'onAttempt' | 'onWaiting'> & {
  onWaiting?: (call: Pick<ModelCall, 'model' | 'startedAt'>, reason: string) => void;
};

/** Asks the provider, and prices the reply. A failure is a result too; only a bug is thrown. */
export async function makeCall(
  input: CallInput,
  options: MakeCallOptions,
): Promise<{ result: CallResult; model?: Model }> {
  const { request } = input;
  const start = new Date();
  const attempts: CallAttempt[] = [];
  let attemptCount = 0;
  let model: Model | undefined;

  const common = () => ({
    api: request.api,
    provider: model?.provider ?? null,
    model: model?.id ?? String(request.body.model),
    startedAt: start.toISOString(),
    durationMs: Date.now() - start.getTime(),
    attemptCount,
    attempts,
    reused: false,
    request: request.body,
  });

  try {
    model = input.resolveModel();
    const reply = await sendWithRetries(model, request, {
      ...options,
      retryForMs: input.retryForMs,
      onAttempt(attempt) {
        attemptCount += 1;
        if (attempts.push(attempt) > MAX_STORED_ATTEMPTS) attempts.shift();
      },
      onWaiting: (reason) => options.onWaiting?.(common(), reason),
    });
    const summary = summarizeReply(request.api, reply)!;
    const result: CallResult = {
      ...common(),
      status: 'answered',
      responseModel: summary.model,
      finish: summary.finish,
      usage: summary.usage ?? null,
      costUsd: model.costOf(summary) ?? null,
      reply,
    };
    return { result, model };
  } catch (error) {
    const failure = failureOf(options.signal.aborted ? options.signal.reason : error);
    return {
      result: { ...common(), status: 'failed', usage: null, costUsd: 0, error: failure },
      model,
    };
  }
}

function failureOf(error: unknown): ModelCall['error'] {
  if (error instanceof ProviderError) {
    return { code: 'MODEL_FAILED', message: error.message, status: error.details.status };
  }
  if (!isConveneError(error)) throw error;
  return { code: error.code, message: error.message, status: error.status };
}
