// Records or replays the model calls of one test's run, inside the gateway.
import { once } from 'node:events';
import type { InterceptCall } from '../gateway/deps';
import type { CallResult } from '../gateway/make-call';
import { recordIdOf } from '../gateway/record-keys';
import { summarizeReply } from '../models/apis';
import type { Models } from '../models/types';
import type { JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import type { RecordedCall } from './recording';

type Call = Parameters<InterceptCall>[0];

const CANCELLED = { code: 'CALL_CANCELLED', status: 410 };
/** These differ in every chat completion, and no later request refers to them. */
const VOLATILE_CHAT_FIELDS = ['id', 'created', 'system_fingerprint'];

/** `calls()` has every call so far. One that is still in flight counts as cancelled. */
export function recordCalls(): { intercept: InterceptCall; calls(): RecordedCall[] } {
  const calls = new Map<string, RecordedCall>();
  return {
    calls: () => [...calls.values()],
    async intercept({ runId, key, request: { api, body } }, make) {
      const id = recordIdOf(runId, key);
      const { seat, requestHash, occurrence } = key;
      const entry = { seat, model: String(body.model), api, requestHash, occurrence };
      calls.set(id, { ...entry, error: CANCELLED });
      const result = await make();
      const { reply = {}, error } = result;
      calls.set(
        id,
        error
          ? { ...entry, error: { code: error.code, status: error.status } }
          : { ...entry, reply: api === 'chat' ? withoutVolatileFields(reply) : reply },
      );
      return result;
    },
  };
}

function withoutVolatileFields(reply: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(reply).filter(([name]) => !VOLATILE_CHAT_FIELDS.includes(name)),
  );
}

interface ReplayOptions {
  /** Undefined if the recording has no case with these inputs. */
  calls?: RecordedCall[];
  /** Set if `default` now stands for another model than it did in the recording. */
  changedDefault?: { from?: string; to: string };
  /** A pack's run may end without an agent's answer, whereas a failed call would fail the run. */
  leavesCancelledOpen: boolean;
  onMiss(seat: string, reason: string): void;
}

/** Answers from the recording, at no cost, and never asks a provider. */
export function replayCalls(options: ReplayOptions): InterceptCall {
  return async (call) => {
    const { runId, key, request, signal } = call;
    const found = findCall(call, options);
    if (typeof found === 'string') {
      options.onMiss(key.seat, found);
      const message = 'The recording has no reply to this request.';
      return resultOf(call, { error: { code: 'NOT_RECORDED', status: 400, message } });
    }
    if (found.error) {
      const { code, status } = found.error;
      const staysOpen = code === CANCELLED.code && options.leavesCancelledOpen;
      if (staysOpen && !signal.aborted) await once(signal, 'abort');
      const cause = code === 'MODEL_FAILED' && status ? `${code}, status ${status}` : code;
      const message = `The call failed when it was recorded (${cause}).`;
      return resultOf(call, { error: { code, status, message } });
    }
    const chatFields = { id: `chatcmpl-${recordIdOf(runId, key)}`, created: 0 };
    const reply = { ...(request.api === 'chat' && chatFields), ...found.reply };
    const { model: responseModel, finish, usage = null } = summarizeReply(request.api, reply)!;
    return resultOf(call, { status: 'answered', responseModel, finish, usage, reply });
  };
}

/** The recorded call, or else why there is none. */
function findCall(
  { key, request }: Call,
  { calls, changedDefault }: ReplayOptions,
): RecordedCall | string {
  if (!calls) return 'the test is new, or its inputs have changed';
  const model = String(request.body.model);
  if (changedDefault && model === 'default')
    return `CONVENE_MODEL has changed from ${changedDefault.from ?? 'unset'} to ${changedDefault.to}`;
  const ofSeat = calls.filter(({ seat }) => seat === key.seat);
  const found = ofSeat.find(
    ({ requestHash, occurrence }) =>
      requestHash === key.requestHash && occurrence === key.occurrence,
  );
  if (found) return found;
  const models = [...new Set(ofSeat.map((each) => each.model))];
  if (models.length === 0) return 'it asked no model when the test was recorded';
  if (!models.includes(model)) return `its model has changed from ${models.join(', ')} to ${model}`;
  return 'its prompt, its settings or what it is shown has changed';
}

function resultOf({ request }: Call, parts: Partial<CallResult>): CallResult {
  return {
    status: 'failed',
    api: request.api,
    provider: null,
    model: String(request.body.model),
    startedAt: new Date().toISOString(),
    durationMs: 0,
    attemptCount: 0,
    attempts: [],
    usage: null,
    costUsd: 0,
    reused: false,
    request: request.body,
    ...parts,
  };
}

/**
 * For a worker that only replays: every name is accepted, and nothing can be sent. Only a call that
 * belongs to no run gets as far as `send`.
 */
export function offlineModels(onSend: () => void): Models {
  return {
    budget: () => ({}),
    resolve: (name) => ({
      name,
      id: name,
      provider: 'default',
      telemetryProvider: 'default',
      limits: {},
      costOf: () => 0,
      send() {
        onSend();
        const message = 'A call that belongs to no run cannot be replayed.';
        return Promise.reject(new ConveneError('MODEL_NOT_CONFIGURED', message));
      },
    }),
  };
}
