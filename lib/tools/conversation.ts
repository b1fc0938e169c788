// Lets a model call tools until it answers. Every text here is a part of a recorded request: if one
// changes, a run in flight pays again.
import { toJson } from '../guard/values';
import { isWithinDepth } from '../macp/json-bytes';
import { objectsIn, parseJson } from '../models/apis/json';
import { summarizeReply } from '../models/apis/summarize';
import { askForJson, type ChatMessage, type ParseAnswer } from '../models/read-reply';
import { asObject, asText, MAX_DEPTH, type JsonObject } from '../run/json';

export interface ToolCall {
  /** Counts the conversation's calls, from 0. */
  position: number;
  name: string;
  /** Absent if the model's arguments cannot be used. `problem` then says why. */
  args?: JsonObject;
  problem?: string;
}

export interface Toolbox {
  /** The `tools` of a chat completion request. */
  offered: JsonObject[];
  maxCalls: number;
  /** Resolves with the text for the model. */
  call(call: ToolCall): Promise<string>;
}

/** Returns a chat completion. `fields` are added to the request. */
type Send = (messages: ChatMessage[], fields: JsonObject) => Promise<unknown>;

/** A provider refuses the next request unless it gets its model's reasoning back. */
const REASONING_FIELDS = ['reasoning_content', 'reasoning_details', 'thinking_blocks'];
const NOT_CALLED = 'Error: not called, because the limit on tool calls is reached.';
const ANSWER_NOW = '\n\n[No tool calls are left. Give your answer now.]';

export async function askWithTools<Answer>(
  send: Send,
  prompt: readonly ChatMessage[],
  toolbox: Toolbox,
  parse: ParseAnswer<Answer>,
): Promise<Answer> {
  const { offered: tools, maxCalls } = toolbox;
  const noMoreCalls = { tools, tool_choice: 'none' };
  const messages: (ChatMessage & { tool_call_id?: string })[] = [...prompt];
  const ids = new Set<string>();
  let reply = await send([...messages], { tools });

  while (wantsTools(reply) && ids.size < maxCalls) {
    const message = toJson(messageOf(reply)) as JsonObject;
    const calls = objectsIn(message.tool_calls).map((call) => readCall(call, ids));
    const reasoning = Object.entries(message).filter(([key]) => REASONING_FIELDS.includes(key));
    const extras = { ...Object.fromEntries(reasoning), tool_calls: calls.map(({ echo }) => echo) };
    messages.push({ role: 'assistant', content: message.content ?? null, ...extras });

    // One at a time, so that effects, rate limits and the audit chain follow the model's order.
    for (const { echo, call } of calls) {
      const text = call.position < maxCalls ? await toolbox.call(call) : NOT_CALLED;
      messages.push({ role: 'tool', tool_call_id: echo.id, content: text.trim() || '(empty)' });
    }
    const isAtLimit = ids.size >= maxCalls;
    // Not a message of its own, as some servers refuse a user's message after a tool's.
    if (isAtLimit) messages.at(-1)!.content = String(messages.at(-1)!.content) + ANSWER_NOW;
    reply = await send([...messages], isAtLimit ? noMoreCalls : { tools });
  }

  // Some servers ignore `tool_choice`. Their model is asked again without the tools.
  const fields = wantsTools(reply) ? {} : noMoreCalls;
  const sendAgain = (next: ChatMessage[]): Promise<unknown> =>
    next.length === messages.length ? Promise.resolve(reply) : send(next, fields);
  return askForJson(sendAgain, messages, parse);
}

function messageOf(reply: unknown): JsonObject {
  return asObject(objectsIn(asObject(reply)?.choices)[0]?.message) ?? {};
}

/** False for a reply that was cut off, whose last call may be incomplete. */
function wantsTools(reply: unknown): boolean {
  const hasCalls = objectsIn(messageOf(reply).tool_calls).length > 0;
  return hasCalls && summarizeReply('chat', reply)?.finish === 'tool-calls';
}

/** `echo` is the call as the next request repeats it. Its id is added to `ids`. */
function readCall(given: JsonObject, ids: Set<string>) {
  const position = ids.size;
  // Some servers give no id, or the same one in every reply.
  let id = asText(given.id) ?? `call_${position}`;
  while (ids.has(id)) id = `${id}_${position}`;
  ids.add(id);

  const called = asObject(given.function) ?? {};
  const name = asText(called.name) ?? 'unnamed';
  const call: ToolCall = { position, name, ...readArguments(called.arguments) };
  const echo = {
    id,
    type: 'function',
    // Servers refuse a request that repeats malformed arguments.
    function: { name, arguments: JSON.stringify(call.args ?? {}) },
    ...(given.extra_content !== undefined && { extra_content: given.extra_content }),
  };
  return { call, echo };
}

function readArguments(given: unknown): Pick<ToolCall, 'args' | 'problem'> {
  const parsed = typeof given === 'string' ? parseJson(given.trim() || '{}') : (given ?? {});
  const args = asObject(parsed);
  if (!args || !isWithinDepth(args, MAX_DEPTH))
    return { problem: 'the arguments are not a JSON object' };
  // A rounded id would name another record.
  if (hasInexactNumber(args))
    return { problem: 'a number is too large to pass exactly, so give it as a string' };
  return { args: toJson(args) as JsonObject };
}

function hasInexactNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === 'object' && Object.values(value ?? {}).some(hasInexactNumber);
}
