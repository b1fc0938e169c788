// Builds the options of `doGenerate`, and fills in where a provider's library would lose a setting.
import type {
  JSONObject,
  LanguageModelV3,
  LanguageModelV3CallOptions,
  SharedV3ProviderOptions,
} from '@ai-sdk/provider';
import { familyOf, isClaude } from './family';
import { invalidField } from './parse';
import { promptOf, textPart, withToolUseAsText } from './prompt';
import { reasoningOptionsOf } from './reasoning';
import type { Call, JsonFormat, Turn } from './types';

function checkToolChoice({ tools, toolChoice }: Call): void {
  if (toolChoice?.type === 'required' && tools.length === 0) {
    throw invalidField('tool_choice', 'requires a tool call, but there are no tools');
  }
  if (toolChoice?.type === 'tool' && !tools.some(({ name }) => name === toolChoice.toolName)) {
    throw invalidField('tool_choice', 'names a tool that is not in tools');
  }
}

/** Whether the provider holds the model to the format. If not, the prompt asks for it. */
function enforcesJson({ json, tools, reasoning }: Call, model: LanguageModelV3): boolean {
  switch (familyOf(model)) {
    case 'anthropic':
      return json?.schema !== undefined;
    case 'bedrock':
      // The library forces a tool call to get JSON, and Claude refuses that while it thinks.
      return json?.schema !== undefined && !(isClaude(model) && reasoning.isOn);
    case 'google':
      // Before Gemini 3, a request cannot have both tools and a JSON format.
      return tools.length === 0 || !/gemini-[12]/.test(model.modelId);
    case 'openai':
      return !json?.schema || Reflect.get(model, 'supportsStructuredOutputs') !== false;
  }
}

function withJsonInstruction(turns: Turn[], { schema }: JsonFormat): Turn[] {
  const shape = schema ? ` It must match this JSON Schema: ${JSON.stringify(schema)}` : '';
  const text = `Give your final answer as one JSON object, with no other text.${shape}`;
  const afterSystem = Math.max(
    turns.findIndex(({ role }) => role !== 'system'),
    0,
  );
  return turns.toSpliced(afterSystem, 0, { role: 'system', parts: [textPart(text)] });
}

function providerOptionsOf(
  call: Call,
  model: LanguageModelV3,
  reasoning: JSONObject,
): SharedV3ProviderOptions {
  const isSerial = call.parallelToolCalls === false && call.tools.length > 0;
  const serialClaude = isSerial ? { disableParallelToolUse: true } : {};
  const family = familyOf(model);
  if (family === 'google') return { google: reasoning };
  if (family === 'anthropic') return { anthropic: { ...reasoning, ...serialClaude } };
  if (family === 'bedrock') return { bedrock: reasoning, anthropic: serialClaude };
  // The library's default is strict, which rejects a schema with optional properties.
  const options = { ...reasoning, strictJsonSchema: call.json?.strict ?? false };
  const [name = ''] = model.provider.split('.');
  if (name === 'openai' && !('supportsStructuredOutputs' in model)) {
    return { openai: { ...options, ...(isSerial && { parallelToolCalls: false }) } };
  }
  // The library for compatible servers sends options that it does not know as they are.
  return { [name]: { ...options, ...(isSerial && { parallel_tool_calls: false }) } };
}

export async function callOptionsOf(
  request: Call,
  model: LanguageModelV3,
): Promise<LanguageModelV3CallOptions> {
  checkToolChoice(request);
  const isBedrock = familyOf(model) === 'bedrock';
  // Bedrock has no tool choice `none`, and takes earlier tool use only together with tools.
  const call: Call =
    isBedrock && (request.tools.length === 0 || request.toolChoice?.type === 'none')
      ? { ...request, tools: [], turns: withToolUseAsText(request.turns) }
      : request;
  const { json, settings, tools } = call;
  const isEnforced = enforcesJson(call, model);
  const turns = json && !isEnforced ? withJsonInstruction(call.turns, json) : call.turns;
  const { options, addedTokens = 0 } = reasoningOptionsOf(call, model);
  const takesStrictTools = !isBedrock || isClaude(model);
  return {
    ...settings,
    maxOutputTokens: settings.maxOutputTokens && settings.maxOutputTokens - addedTokens,
    prompt: await promptOf(turns, model),
    providerOptions: providerOptionsOf(call, model, options),
    ...(json &&
      (isEnforced || familyOf(model) === 'openai') && {
        responseFormat: {
          type: 'json',
          schema: json.schema,
          name: json.name,
          description: json.description,
        },
      }),
    ...(tools.length > 0 && {
      toolChoice: call.toolChoice,
      tools: tools.map(({ name, description, parameters, strict }) => ({
        type: 'function',
        name,
        description,
        inputSchema: { type: 'object', properties: {}, ...parameters },
        ...(strict && takesStrictTools && { strict }),
      })),
    }),
  };
}
