import type { GatewayAccess } from '../../../lib/hosting/bootstrap';
import { HOST_FD_VARIABLE } from '../../../lib/hosting/host-channel';
import {
  askForJson,
  readText,
  type ChatMessage,
  type ParseAnswer,
} from '../../../lib/models/read-reply';
import { asNumber, asObject, asText, type JsonObject } from '../../../lib/run/json';
import { ConveneError } from '../../../lib/util/errors';
import { sendDirectly } from './direct-endpoint';
import { postToGateway } from './gateway';

export interface ModelUsage {
  model: string;
  provider: string;
  promptTokens: number;
  completionTokens: number;
  totalTokens: number;
  latencyMs: number;
}

/** The model client for one run. Its calls end when the agent leaves the run. */
export interface Model {
  name: string;
  /** The tokens and time of each call so far. */
  usage: ModelUsage[];
  /**
   * Returns the answer's text without thinking. Throws `UnreadableAnswerError` if the reply is
   * unfinished or a refusal.
   */
  chat(messages: readonly ChatMessage[]): Promise<string>;
  /**
   * Returns what `parse` makes of the JSON object in the answer. `parse` throws to refuse it. An
   * unreadable answer is asked for once more, and then throws `UnreadableAnswerError`.
   */
  ask<Answer>(messages: readonly ChatMessage[], parse: ParseAnswer<Answer>): Promise<Answer>;
}

interface ModelOptions {
  gateway?: GatewayAccess;
  stopped: AbortSignal;
  /** Reports a call that the gateway did not see. */
  onDirectUsage: (usage: ModelUsage) => Promise<unknown>;
}

const INCOMPLETE_SETTINGS = 'Set both CONVENE_MODEL and CONVENE_MODEL_BASE_URL, or neither.';

/** The named model, or else the configured one. Undefined if there is neither. */
export function openModel(
  name: string | undefined,
  { gateway, stopped, onDirectUsage }: ModelOptions,
  env = process.env,
): Model | undefined {
  const { CONVENE_MODEL: configured, CONVENE_MODEL_BASE_URL: baseUrl } = env;
  const chosen = name ?? asText(configured);
  if (chosen === undefined) {
    if (!baseUrl || gateway || env[HOST_FD_VARIABLE]) return undefined;
    throw new ConveneError('INVALID_CONFIG', INCOMPLETE_SETTINGS);
  }
  if (gateway && (!baseUrl || baseUrl.startsWith(`${gateway.url}/`))) {
    // Only the default route takes CONVENE_MODEL literally when it has a slash in it.
    const path = `/${name === undefined && baseUrl ? 'default' : 'openai'}/v1/chat/completions`;
    return createModel(chosen, (body) => postToGateway(gateway, path, body, stopped));
  }
  const id = name === 'default' ? configured : (name?.replace(/^default\//, '') ?? chosen);
  if (!baseUrl || !id) {
    const noEndpoint = `This agent has no gateway, so ${name} needs CONVENE_MODEL_BASE_URL.`;
    throw new ConveneError('INVALID_CONFIG', name && id ? noEndpoint : INCOMPLETE_SETTINGS);
  }
  const endpoint = { baseUrl, apiKey: env.CONVENE_MODEL_API_KEY };
  return createModel(id, (body) => sendDirectly(endpoint, body, stopped), onDirectUsage);
}

function createModel(
  name: string,
  send: (request: JsonObject) => Promise<JsonObject>,
  onUsage?: ModelOptions['onDirectUsage'],
): Model {
  const usage: ModelUsage[] = [];

  async function complete(messages: readonly ChatMessage[]): Promise<JsonObject> {
    const started = performance.now();
    const reply = await send({
      model: name,
      messages: messages.map(({ role, content }) => ({ role, content })),
    });
    const tokens = asObject(reply.usage) ?? {};
    const call = {
      model: asText(reply.model) ?? name,
      provider: 'openai-compatible',
      promptTokens: asNumber(tokens.prompt_tokens) ?? 0,
      completionTokens: asNumber(tokens.completion_tokens) ?? 0,
      totalTokens: asNumber(tokens.total_tokens) ?? 0,
      latencyMs: Math.round(performance.now() - started),
    };
    usage.push(call);
    await onUsage?.(call);
    return reply;
  }

  return {
    name,
    usage,
    chat: async (messages) => readText(await complete(messages)),
    ask: (messages, parse) => askForJson(complete, messages, parse),
  };
}
