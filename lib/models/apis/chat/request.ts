// Reads a chat completions request.
import { z } from 'zod';
import { isObject, type JsonObject } from '../../../run/json';
import { asDataUrl } from '../translate/files';
import {
  functionFields,
  jsonSchemaFields,
  sharedFields,
  toolChoiceField,
} from '../translate/openai-fields';
import {
  ignored,
  invalidField,
  only,
  optional,
  parseBody,
  partsOf,
  untranslatable,
} from '../translate/parse';
import { textPart } from '../translate/prompt';
import { reasoningOfEffort } from '../translate/reasoning';
import { readThinkingBlock, thinkingBlock } from '../translate/signatures';
import {
  EFFORTS,
  type AssistantPart,
  type Call,
  type InputPart,
  type Turn,
} from '../translate/types';

const text = z.object({ type: z.literal('text'), text: z.string(), cache_control: ignored });

const inputPart = z.discriminatedUnion('type', [
  text,
  z.object({
    type: z.literal('image_url'),
    image_url: z.preprocess(
      (url) => (typeof url === 'string' ? { url } : url),
      z.object({ url: z.string() }),
    ),
  }),
  z.object({
    type: z.literal('file'),
    file: z.object({
      file_id: untranslatable,
      file_data: optional(z.string()),
      filename: optional(z.string()),
    }),
  }),
  z.object({
    type: z.literal('input_audio'),
    input_audio: z.object({ data: z.string(), format: z.enum(['wav', 'mp3']) }),
  }),
]);

const toolCall = z.object({
  type: z.literal('function').optional(),
  id: z.string(),
  function: z.object({ name: z.string(), arguments: z.string() }),
  extra_content: optional(
    z.object({ google: optional(z.object({ thought_signature: optional(z.string()) })) }),
  ),
});

const assistantMessage = z.object({
  role: z.literal('assistant'),
  content: optional(
    partsOf(
      z.discriminatedUnion('type', [
        text,
        z.object({ type: z.literal('refusal'), refusal: z.string() }),
      ]),
    ),
  ),
  refusal: optional(z.string()),
  reasoning_content: optional(z.string()),
  thinking_blocks: optional(z.array(thinkingBlock)),
  tool_calls: optional(z.array(z.discriminatedUnion('type', [toolCall]))),
  function_call: untranslatable,
  audio: untranslatable,
});

const message = z.discriminatedUnion('role', [
  z.object({ role: z.enum(['system', 'developer']), content: partsOf(text) }),
  z.object({ role: z.literal('user'), content: partsOf(inputPart), name: optional(z.string()) }),
  z.object({ role: z.literal('tool'), content: partsOf(inputPart), tool_call_id: z.string() }),
  assistantMessage,
]);

const request = z.strictObject({
  ...sharedFields,
  messages: z.array(message).min(1),
  tools: optional(
    z.array(
      z.discriminatedUnion('type', [
        z.object({ type: z.literal('function'), function: z.object(functionFields) }),
      ]),
    ),
  ),
  tool_choice: toolChoiceField(
    z.object({ type: z.literal('function'), function: z.object({ name: z.string() }) }),
    (choice) => choice.function.name,
  ),
  response_format: optional(
    z.discriminatedUnion('type', [
      z.object({ type: z.literal('text') }),
      z.object({ type: z.literal('json_object') }),
      z.object({ type: z.literal('json_schema'), json_schema: z.object(jsonSchemaFields) }),
    ]),
  ),
  max_tokens: optional(z.int().positive()),
  max_completion_tokens: optional(z.int().positive()),
  top_k: optional(z.int()),
  frequency_penalty: optional(z.number()),
  presence_penalty: optional(z.number()),
  seed: optional(z.number()),
  stop: optional(z.preprocess((stop) => [stop].flat(), z.array(z.string()))),
  reasoning_effort: optional(z.enum(EFFORTS)),
  n: only((n) => n === 1),
  logprobs: only((isOn) => isOn === false),
  logit_bias: only((bias) => isObject(bias) && Object.keys(bias).length === 0),
  modalities: only((kinds) => Array.isArray(kinds) && kinds.every((kind) => kind === 'text')),
  prediction: ignored,
  verbosity: ignored,
});

function readPart(part: z.infer<typeof inputPart>, field: string): InputPart {
  switch (part.type) {
    case 'text':
      return textPart(part.text);
    case 'image_url':
      return { type: 'file', url: part.image_url.url, mediaType: 'image/*', field };
    case 'input_audio': {
      const mediaType = `audio/${part.input_audio.format}`;
      return { type: 'file', url: asDataUrl(part.input_audio.data, mediaType), mediaType, field };
    }
    case 'file': {
      const { file_data, filename } = part.file;
      if (!file_data) throw invalidField(`${field}.file.file_data`, 'is required');
      const mediaType = 'application/pdf';
      return { type: 'file', url: asDataUrl(file_data, mediaType), mediaType, filename, field };
    }
  }
}

function readAssistantParts(given: z.infer<typeof assistantMessage>): AssistantPart[] {
  const {
    content = [],
    refusal = '',
    reasoning_content,
    thinking_blocks = [],
    tool_calls = [],
  } = given;
  const thoughts = thinking_blocks.map(readThinkingBlock);
  if (thoughts.length === 0 && reasoning_content) {
    thoughts.push({ type: 'thinking', text: reasoning_content, signatures: {} });
  }
  return [
    ...thoughts,
    ...content.map((part) => textPart(part.type === 'text' ? part.text : part.refusal)),
    textPart(refusal),
    ...tool_calls.map(({ id, function: called, extra_content }) => ({
      type: 'tool-call' as const,
      id,
      ...called,
      thoughtSignature: extra_content?.google?.thought_signature,
    })),
  ];
}

function readMessage(given: z.infer<typeof message>, field: string): Turn {
  if (given.role === 'assistant') return { role: 'assistant', parts: readAssistantParts(given) };
  if (given.role !== 'user' && given.role !== 'tool') {
    return { role: 'system', parts: given.content.map((part) => textPart(part.text)) };
  }
  const parts = given.content.map((part, index) => readPart(part, `${field}.content[${index}]`));
  if (given.role === 'tool') {
    return { role: 'tool', parts, callId: given.tool_call_id, field: `${field}.tool_call_id` };
  }
  // No other API has a field for the speaker.
  return { role: 'user', parts: given.name ? [textPart(`${given.name}:`), ...parts] : parts };
}

export function readChatRequest(body: JsonObject): Call {
  const given = parseBody(request, body);
  const format = given.response_format;
  return {
    turns: given.messages.map((entry, index) => ({
      ...readMessage(entry, `messages[${index}]`),
      isCachePoint: entry.content?.some((part) => part.type === 'text' && part.cache_control),
    })),
    settings: {
      maxOutputTokens: given.max_completion_tokens ?? given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      topK: given.top_k,
      // Frameworks send 0 by default, and some models reject the field itself.
      frequencyPenalty: given.frequency_penalty || undefined,
      presencePenalty: given.presence_penalty || undefined,
      seed: given.seed,
      stopSequences: given.stop?.length ? given.stop : undefined,
    },
    tools: given.tools?.map((tool) => tool.function) ?? [],
    toolChoice: given.tool_choice,
    parallelToolCalls: given.parallel_tool_calls,
    json:
      format?.type === 'json_schema'
        ? format.json_schema
        : format?.type === 'json_object'
          ? {}
          : undefined,
    reasoning: reasoningOfEffort(given.reasoning_effort),
  };
}
