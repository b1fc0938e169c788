// The chunks in which OpenAI streams a chat completion.
import { asObject, asText, type JsonObject } from '../../../run/json';
import { objectsIn } from '../json';

function toolCallDeltas(call: JsonObject, index: number): JsonObject[] {
  const called = asObject(call.function);
  if (!called) return [{ tool_calls: [{ ...call, index }] }];
  // Some servers send the arguments as an object, which no stream can carry.
  const args =
    typeof called.arguments === 'string'
      ? called.arguments
      : JSON.stringify(called.arguments ?? {});
  return [
    { tool_calls: [{ type: 'function', ...call, index, function: { ...called, arguments: '' } }] },
    { tool_calls: [{ index, function: { arguments: args } }] },
  ];
}

function choiceChunks(choice: JsonObject, index: number): JsonObject[] {
  const { message, logprobs = null, finish_reason, ...otherFields } = choice;
  const { role, content, refusal, tool_calls, ...extras } = asObject(message) ?? {};
  const calls = objectsIn(tool_calls);
  const deltas: JsonObject[] = [
    { role: role ?? 'assistant', content: typeof content === 'string' ? '' : null, refusal: null },
    ...(Object.keys(extras).length > 0 ? [extras] : []),
    ...(asText(content) ? [{ content }] : []),
    ...(asText(refusal) ? [{ refusal }] : []),
    ...calls.flatMap(toolCallDeltas),
  ];
  // The clients reject a stream that ends without a reason.
  const reason = asText(finish_reason) ?? (calls.length > 0 ? 'tool_calls' : 'stop');
  return [
    ...deltas.map((delta) => ({ index, delta, logprobs: null, finish_reason: null })),
    { ...otherFields, index, delta: {}, logprobs, finish_reason: reason },
  ];
}

export function chatChunks(reply: JsonObject, includeUsage: boolean): JsonObject[] {
  const { choices, usage, ...fields } = reply;
  const shared = {
    ...fields,
    object: 'chat.completion.chunk',
    ...(includeUsage && { usage: null }),
  };
  const chunks = objectsIn(choices)
    .flatMap(choiceChunks)
    .map((choice) => ({ ...shared, choices: [choice] }));
  return includeUsage && usage ? [...chunks, { ...shared, choices: [], usage }] : chunks;
}
