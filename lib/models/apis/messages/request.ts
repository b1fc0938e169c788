// Reads a request to Anthropic's messages API.
import { z } from 'zod';
import { asObject, type JsonObject } from '../../../run/json';
import { asDataUrl } from '../translate/files';
import { ignored, jsonObject, only, optional, parseBody, partsOf } from '../translate/parse';
import { textPart } from '../translate/prompt';
import { readThinkingBlock, thinkingBlock } from '../translate/signatures';
import {
  EFFORTS,
  type AssistantPart,
  type Call,
  type InputPart,
  type Turn,
} from '../translate/types';

const cacheable = z.object({ cache_control: ignored });
const text = cacheable.extend({ type: z.literal('text'), text: z.string() });

const source = z.discriminatedUnion('type', [
  z.object({ type: z.literal('base64'), media_type: z.string(), data: z.string() }),
  z.object({ type: z.literal('url'), url: z.string() }),
  z.object({ type: z.literal('text'), data: z.string() }),
]);

const inputBlock = z.discriminatedUnion('type', [
  text,
  cacheable.extend({
    type: z.enum(['image', 'document']),
    source,
    title: optional(z.string()),
    context: optional(z.string()),
    citations: only((citations) => !asObject(citations)?.enabled),
  }),
]);

const toolResult = cacheable.extend({
  type: z.literal('tool_result'),
  tool_use_id: z.string(),
  content: optional(partsOf(inputBlock)),
  is_error: optional(z.boolean()),
});

const assistantBlock = z.discriminatedUnion('type', [
  text,
  thinkingBlock,
  cacheable.extend({
    type: z.literal('tool_use'),
    id: z.string(),
    name: z.string(),
    input: jsonObject,
  }),
]);

const message = z.discriminatedUnion('role', [
  z.object({
    role: z.literal('user'),
    content: partsOf(z.discriminatedUnion('type', [inputBlock, toolResult])),
  }),
  z.object({ role: z.literal('assistant'), content: partsOf(assistantBlock) }),
  z.object({ role: z.literal('system'), content: partsOf(text) }),
]);

const tool = z.object({
  type: z.literal('custom').nullish(),
  name: z.string().min(1),
  description: optional(z.string()),
  input_schema: jsonObject,
  input_examples: optional(z.array(jsonObject)),
  strict: optional(z.boolean()),
});

const choice = z.object({ disable_parallel_tool_use: optional(z.boolean()) });
const format = optional(z.object({ type: z.literal('json_schema'), schema: jsonObject }));

const request = z.strictObject({
  system: optional(partsOf(text)),
  messages: z.array(message).min(1),
  max_tokens: z.int().positive(),
  temperature: optional(z.number()),
  top_p: optional(z.number()),
  top_k: optional(z.int()),
  stop_sequences: optional(z.array(z.string())),
  tools: optional(z.array(z.discriminatedUnion('type', [tool]))),
  tool_choice: optional(
    z.discriminatedUnion('type', [
      choice.extend({ type: z.enum(['auto', 'any', 'none']) }),
      choice.extend({ type: z.literal('tool'), name: z.string() }),
    ]),
  ),
  thinking: optional(
    z.discriminatedUnion('type', [
      z.object({ type: z.literal('enabled'), budget_tokens: z.int().positive() }),
      z.object({ type: z.enum(['adaptive', 'disabled']) }),
    ]),
  ),
  output_config: optional(z.strictObject({ effort: optional(z.enum(EFFORTS)), format })),
  // The beta's name for `output_config.format`.
  output_format: format,
  cache_control: ignored,
  model: ignored,
  metadata: ignored,
  service_tier: ignored,
  speed: ignored,
});

function hasCachePoint(blocks: JsonObject[]): boolean {
  return blocks.some((block) => block.cache_control);
}

function readInputBlock(block: z.infer<typeof inputBlock>, field: string): InputPart[] {
  if (block.type === 'text') return [textPart(block.text)];
  // A title is text, not a file name, because providers restrict the characters of a name.
  const captions = [block.title, block.context].flatMap((line) => (line ? textPart(line) : []));
  const given = block.source;
  if (given.type === 'text') return [...captions, textPart(given.data)];
  const url = given.type === 'url' ? given.url : asDataUrl(given.data, given.media_type);
  const mediaType = block.type === 'image' ? 'image/*' : 'application/pdf';
  return [...captions, { type: 'file', url, mediaType, field: `${field}.source` }];
}

function readToolResult(block: z.infer<typeof toolResult>, field: string): Turn {
  const { content = [] } = block;
  return {
    role: 'tool',
    parts: content.flatMap((inner, index) => readInputBlock(inner, `${field}.content[${index}]`)),
    callId: block.tool_use_id,
    isError: block.is_error,
    field: `${field}.tool_use_id`,
    isCachePoint: hasCachePoint([block, ...content]),
  };
}

function readAssistantBlock(block: z.infer<typeof assistantBlock>): AssistantPart {
  if (block.type === 'text') return textPart(block.text);
  if (block.type !== 'tool_use') return readThinkingBlock(block);
  return {
    type: 'tool-call',
    id: block.id,
    name: block.name,
    arguments: JSON.stringify(block.input),
  };
}

/** A turn ends at each cache point, so that text which changes stays out of the cached prefix. */
function splitAtCachePoints<T extends JsonObject>(blocks: T[]): T[][] {
  const groups: T[][] = [[]];
  for (const block of blocks) {
    groups.at(-1)?.push(block);
    if (block.cache_control) groups.push([]);
  }
  return groups.filter((group) => group.length > 0);
}

function readSystem(blocks: z.infer<typeof text>[] = []): Turn[] {
  return splitAtCachePoints(blocks).map((group) => ({
    role: 'system',
    parts: group.map((block) => textPart(block.text)),
    isCachePoint: hasCachePoint(group),
  }));
}

function readMessage(given: z.infer<typeof message>, field: string): Turn[] {
  if (given.role === 'system') return readSystem(given.content);
  if (given.role === 'assistant') {
    const parts = given.content.map(readAssistantBlock);
    return [{ role: 'assistant', parts, isCachePoint: hasCachePoint(given.content) }];
  }
  const blocks = given.content.map((block, index) => ({
    ...block,
    place: `${field}.content[${index}]`,
  }));
  const results = blocks.filter((block) => block.type === 'tool_result');
  const others = blocks.filter((block) => block.type !== 'tool_result');
  return [
    ...results.map((block) => readToolResult(block, block.place)),
    ...splitAtCachePoints(others).map((group): Turn => ({
      role: 'user',
      parts: group.flatMap((block) => readInputBlock(block, block.place)),
      isCachePoint: hasCachePoint(group),
    })),
  ];
}

export function readMessagesRequest(body: JsonObject): Call {
  const given = parseBody(request, body);
  const { tool_choice: toolChoice, thinking, output_config: output } = given;
  const turns = [
    ...readSystem(given.system),
    ...given.messages.flatMap((entry, index) => readMessage(entry, `messages[${index}]`)),
  ];
  const last = turns.at(-1);
  if (last && given.cache_control) last.isCachePoint = true;
  return {
    turns,
    settings: {
      maxOutputTokens: given.max_tokens,
      temperature: given.temperature,
      topP: given.top_p,
      topK: given.top_k,
      stopSequences: given.stop_sequences?.length ? given.stop_sequences : undefined,
    },
    tools: (given.tools ?? []).map(
      ({ name, description, input_schema, input_examples, strict }) => ({
        name,
        description: input_examples
          ? `${description ?? ''}\nExample inputs: ${JSON.stringify(input_examples)}`
          : description,
        parameters: input_schema,
        strict,
      }),
    ),
    toolChoice:
      toolChoice?.type === 'tool'
        ? { type: 'tool', toolName: toolChoice.name }
        : toolChoice && { type: toolChoice.type === 'any' ? 'required' : toolChoice.type },
    parallelToolCalls: !toolChoice?.disable_parallel_tool_use,
    json: output?.format ?? given.output_format,
    reasoning: {
      isOn: thinking && thinking.type !== 'disabled',
      effort: output?.effort,
      budgetTokens: thinking?.type === 'enabled' ? thinking.budget_tokens : undefined,
    },
  };
}
