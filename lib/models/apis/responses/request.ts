// Reads a request to the responses API.
import { z } from 'zod';
import { isObject, type JsonObject } from '../../../run/json';
import { joinThinking } from '../thinking';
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
import { unpackSignatures } from '../translate/signatures';
import { EFFORTS, type Call, type InputPart, type Turn } from '../translate/types';

const contentPart = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['input_text', 'output_text']), text: z.string() }),
  z.object({ type: z.literal('refusal'), refusal: z.string() }),
  z.object({
    type: z.literal('input_image'),
    file_id: untranslatable,
    image_url: optional(z.string()),
  }),
  z.object({
    type: z.literal('input_file'),
    file_id: untranslatable,
    file_data: optional(z.string()),
    file_url: optional(z.string()),
    filename: optional(z.string()),
  }),
]);

const content = partsOf(contentPart, 'input_text');
const thoughts = optional(z.array(z.object({ text: z.string() })));

const item = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('message'),
    role: z.enum(['system', 'developer', 'user', 'assistant']),
    content,
  }),
  z.object({
    type: z.literal('function_call'),
    call_id: z.string(),
    name: z.string(),
    arguments: z.string(),
  }),
  z.object({ type: z.literal('function_call_output'), call_id: z.string(), output: content }),
  z.object({
    type: z.literal('reasoning'),
    summary: thoughts,
    content: thoughts,
    encrypted_content: optional(z.string()),
  }),
]);

/** A message and a reference may leave out their type. */
function withType(value: unknown): unknown {
  if (!isObject(value) || value.type) return value;
  return { ...value, type: 'id' in value && !('role' in value) ? 'item_reference' : 'message' };
}

const request = z.strictObject({
  ...sharedFields,
  instructions: optional(z.string()),
  input: z.preprocess(
    (input) => (typeof input === 'string' ? [{ role: 'user', content: input }] : input),
    z.array(z.preprocess(withType, item), 'expected a string or a list').min(1),
  ),
  tools: optional(
    z.array(
      z.discriminatedUnion('type', [z.object({ type: z.literal('function'), ...functionFields })]),
    ),
  ),
  tool_choice: toolChoiceField(
    z.object({ type: z.literal('function'), name: z.string() }),
    (choice) => choice.name,
  ),
  text: optional(
    z.object({
      format: optional(
        z.discriminatedUnion('type', [
          z.object({ type: z.literal('text') }),
          z.object({ type: z.literal('json_object') }),
          z.object({ type: z.literal('json_schema'), ...jsonSchemaFields }),
        ]),
      ),
    }),
  ),
  max_output_tokens: optional(z.int().positive()),
  reasoning: optional(z.object({ effort: optional(z.enum(EFFORTS)) })),
  background: only((isOn) => isOn === false),
  // The other entries concern reasoning, which is always included, and hosted tools.
  include: only((names) => Array.isArray(names) && !names.includes('message.output_text.logprobs')),
  // An input that is too long fails in the provider's words.
  truncation: ignored,
});

function readPart(part: z.infer<typeof contentPart>, field: string): InputPart {
  if (part.type === 'input_image') {
    if (!part.image_url) throw invalidField(`${field}.image_url`, 'is required');
    return { type: 'file', url: part.image_url, mediaType: 'image/*', field };
  }
  if (part.type === 'input_file') {
    const mediaType = 'application/pdf';
    const url = part.file_data ? asDataUrl(part.file_data, mediaType) : part.file_url;
    if (!url) throw invalidField(field, 'needs file_data or file_url');
    return { type: 'file', url, mediaType, filename: part.filename, field };
  }
  return textPart(part.type === 'refusal' ? part.refusal : part.text);
}

function readItem(given: z.infer<typeof item>, field: string): Turn {
  switch (given.type) {
    case 'message': {
      const parts = given.content.map((part, index) =>
        readPart(part, `${field}.content[${index}]`),
      );
      if (given.role === 'user') return { role: 'user', parts };
      const texts = parts.map((part) => {
        if (part.type === 'text') return part;
        throw invalidField(
          part.field,
          'a file can be translated only in a user message or a tool output',
        );
      });
      return { role: given.role === 'assistant' ? 'assistant' : 'system', parts: texts };
    }
    case 'function_call': {
      const { call_id: id, name, arguments: args } = given;
      return { role: 'assistant', parts: [{ type: 'tool-call', id, name, arguments: args }] };
    }
    case 'function_call_output': {
      const parts = given.output.map((part, index) => readPart(part, `${field}.output[${index}]`));
      return { role: 'tool', parts, callId: given.call_id, field: `${field}.call_id` };
    }
    case 'reasoning': {
      const texts = given.content?.length ? given.content : (given.summary ?? []);
      // Only OpenAI can read its own encrypted reasoning.
      const signatures = unpackSignatures(given.encrypted_content) ?? {};
      const text = joinThinking(texts.map((part) => part.text));
      return { role: 'assistant', parts: [{ type: 'thinking', text, signatures }] };
    }
  }
}

export function readResponsesRequest(body: JsonObject): Call {
  const given = parseBody(request, body);
  const format = given.text?.format;
  return {
    turns: [
      { role: 'system', parts: [textPart(given.instructions ?? '')] },
      ...given.input.map((entry, index) => readItem(entry, `input[${index}]`)),
    ],
    settings: {
      maxOutputTokens: given.max_output_tokens,
      temperature: given.temperature,
      topP: given.top_p,
    },
    tools: given.tools ?? [],
    toolChoice: given.tool_choice,
    parallelToolCalls: given.parallel_tool_calls,
    json: format?.type === 'json_schema' ? format : format?.type === 'json_object' ? {} : undefined,
    reasoning: reasoningOfEffort(given.reasoning?.effort),
  };
}
