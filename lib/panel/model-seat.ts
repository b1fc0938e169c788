import type { SeatCalls } from '../gateway/seat';
import { askForJson, UnreadableAnswerError, type ChatMessage } from '../models/read-reply';
import type { Model } from '../models/types';
import type { ModelCall } from '../records/model-call';
import type { JsonObject } from '../run/json';
import type { ModelSeat } from '../run/panel/definition';
import { TOOL_UNAVAILABLE } from '../run/panel/tools';
import { parseAnswer } from '../scenario/panels/answer';
import { messagesFor, systemMessageOf } from '../scenario/panels/prompt';
import { askWithTools } from '../tools/conversation';
import { ToolUnavailableError } from '../tools/requests';
import { withFileContents } from './files';
import {
  recordReply,
  withSeatTimeout,
  type SeatContext,
  type SeatFailure,
  type SeatReply,
} from './seat-context';
import { openToolbox } from './seat-tools';

/** How long a failing model is retried when the seat has a fallback. The last has its whole timeout. */
const RETRY_BEFORE_FALLBACK_MS = 2000;

class CallFailedError extends Error {
  constructor(readonly failure: SeatFailure) {
    super(failure.message);
  }
}

/** Asks the seat's model, then each fallback, until one gives an answer. */
export async function askModelSeat(seat: ModelSeat, context: SeatContext): Promise<SeatReply> {
  const { calls } = context.openSeat();
  const failures: SeatFailure[] = [];
  for (const [index, name] of seat.models.entries()) {
    // A retry skips a model that failed, to reach its fallback. It takes answers from the calls'
    // own records, so that it lists them as reused.
    const isReusable = (reply: SeatReply): boolean =>
      'failure' in reply &&
      !['BUDGET_EXCEEDED', TOOL_UNAVAILABLE].includes(reply.failure.code) &&
      index < seat.models.length - 1;
    const reply = await recordReply(context, calls, {
      key: { seat, index },
      isReusable,
      ask: () => askModel(seat, name, calls, context),
    });
    if ('answer' in reply) return reply;
    failures.push({ ...reply.failure, message: `${name}: ${reply.failure.message}` });
    // A fallback would need the same server.
    if (reply.failure.code === TOOL_UNAVAILABLE) break;
  }
  const message = failures.map((failure) => failure.message).join(' ');
  return { failure: { code: failures.at(-1)!.code, message } };
}

async function askModel(
  seat: ModelSeat,
  name: string,
  calls: SeatCalls,
  context: SeatContext,
): Promise<SeatReply> {
  const { panel, seatCase, models, store } = context;
  const resolveModel = (): Model => withFileContents(store, withOutputLimit(models.resolve(name)));
  const retryForMs = name === seat.models.at(-1) ? undefined : RETRY_BEFORE_FALLBACK_MS;
  const messages = messagesFor(systemMessageOf(seat), seatCase, panel.fileInputs);
  try {
    const answer = await withSeatTimeout(seat.timeoutMs, context.dismissed, async (signal) => {
      async function send(conversation: ChatMessage[], fields?: JsonObject): Promise<unknown> {
        const body = { ...seat.settings, ...fields, model: name, messages: conversation };
        const request = { api: 'chat' as const, body };
        const call = await calls.call({ request, resolveModel, signal, retryForMs });
        if (call.error) throw new CallFailedError(failureOf(call));
        return call.reply;
      }
      const parse = (object: JsonObject) => parseAnswer(panel.outcomes, object);
      if (!seat.tools) return askForJson(send, messages, parse);
      const toolbox = await openToolbox(seat.tools, context, {
        calls,
        model: name,
        timeout: signal,
      });
      return askWithTools(send, messages, toolbox, parse);
    });
    return { answer, model: name };
  } catch (error) {
    if (error instanceof CallFailedError) return { failure: error.failure };
    if (error instanceof ToolUnavailableError)
      return { failure: { code: TOOL_UNAVAILABLE, message: error.message } };
    if (!(error instanceof UnreadableAnswerError)) throw error;
    return {
      failure: { code: 'ANSWER_UNREADABLE', message: `${error.message.replace(/\.$/, '')}.` },
    };
  }
}

function failureOf({ error, attempts }: ModelCall): SeatFailure {
  const { code, message } = error!;
  const lastError = code === 'SEAT_TIMEOUT' && attempts.at(-1)?.error;
  return { code, message: lastError ? `${message} Its last error: ${lastError}` : message };
}

/** OpenAI's reasoning models refuse `max_tokens`, and many other servers ignore its successor. */
function withOutputLimit(model: Model): Model {
  const isOpenAi = ['openai', 'azure.ai.openai'].includes(model.telemetryProvider);
  const renamed = ({ max_tokens, ...body }: JsonObject): JsonObject => ({
    max_completion_tokens: max_tokens,
    ...body,
  });
  if (!isOpenAi) return model;
  return {
    ...model,
    send: (request, signal) => model.send({ ...request, body: renamed(request.body) }, signal),
  };
}
