import { argumentsText, check, newId, nowSeconds, readTurns, textsOf, type Turn } from './content';
import { openai } from './openai';
import type { Endpoint, FullAnswer } from './types';

function turn(item: any): Turn {
  if (item.type === 'function_call') return { callIds: [item.call_id] };
  if (item.type !== 'function_call_output') return { texts: textsOf(item.content) };
  return { results: [{ id: item.call_id, text: textsOf(item.output).join('\n') }] };
}

function outputItems({ texts, refusal, thinking, toolCalls, finish }: FullAnswer): any[] {
  const status = finish ? 'incomplete' : 'completed';
  const summary = textsOf(thinking).map((text) => ({ type: 'summary_text', text }));
  const content = [
    ...texts.map((text) => ({ type: 'output_text', text, annotations: [], logprobs: [] })),
    ...textsOf(refusal).map((text) => ({ type: 'refusal', refusal: text })),
  ];
  return [
    ...(summary.length > 0 ? [{ type: 'reasoning', id: newId('rs_'), summary }] : []),
    ...(content.length > 0
      ? [{ type: 'message', id: newId('msg_'), role: 'assistant', status, content }]
      : []),
    ...toolCalls.map((call) => ({
      type: 'function_call',
      id: newId('fc_'),
      call_id: call.id ?? newId('call_'),
      name: call.name,
      arguments: argumentsText(call),
      status,
    })),
  ];
}

function emptyResponse(body: any) {
  return {
    id: newId('resp_'),
    object: 'response',
    created_at: nowSeconds(),
    model: body.model,
    error: null,
    incomplete_details: null,
    instructions: body.instructions ?? null,
    metadata: body.metadata ?? {},
    output: [],
    parallel_tool_calls: body.parallel_tool_calls ?? true,
    previous_response_id: body.previous_response_id ?? null,
    store: body.store ?? true,
    temperature: body.temperature ?? 1,
    tool_choice: body.tool_choice ?? 'auto',
    tools: body.tools ?? [],
    top_p: body.top_p ?? 1,
    usage: null,
  };
}

/** Stores what it sends, since a request can refer to an earlier response or item by id. */
export function responses(): Endpoint {
  const items = new Map<string, object>();
  const conversations = new Map<string, object[]>();

  function resolve(item: any): object {
    if (item.type !== 'item_reference') return item;
    const stored = items.get(item.id);
    check(stored, `Item with id '${item.id}' not found.`);
    return stored;
  }

  function conversation({ input, previous_response_id: previous }: any): object[] {
    const earlier = previous ? conversations.get(previous) : [];
    check(earlier, `Previous response with id '${previous}' not found.`);
    const added = typeof input === 'string' ? [{ role: 'user', content: input }] : (input ?? []);
    return [...earlier, ...added.map(resolve)];
  }

  return {
    vendor: openai,
    api: 'responses',
    path: /\/responses$/,
    read({ body }) {
      check(
        body.input?.length > 0 || body.previous_response_id,
        "Missing required parameter: 'input'.",
      );
      const turns = [{ texts: textsOf(body.instructions) }, ...conversation(body).map(turn)];
      return {
        ...readTurns(turns, {
          noCall: (id) => `No tool call found for function call output with call_id ${id}.`,
          noResult: (id) => `No tool output found for function call ${id}.`,
        }),
        tools: body.tools?.map((tool: any) => tool.name ?? tool.type),
      };
    },
    write(answer, { body }) {
      const { usage, model, finish } = answer;
      const response = {
        ...emptyResponse(body),
        model,
        status: finish ? 'incomplete' : 'completed',
        incomplete_details: finish ? { reason: 'max_output_tokens' } : null,
        output: outputItems(answer),
        usage: usage && {
          input_tokens: usage.input,
          input_tokens_details: { cached_tokens: usage.cached },
          output_tokens: usage.output,
          output_tokens_details: { reasoning_tokens: usage.reasoning },
          total_tokens: usage.input + usage.output,
        },
      };
      if (response.store) {
        for (const item of response.output) items.set(item.id, item);
        conversations.set(response.id, [...conversation(body), ...response.output]);
      }
      return response;
    },
    errorIn200: (message, { body }) => ({
      ...emptyResponse(body),
      status: 'failed',
      error: { code: 'server_error', message },
    }),
  };
}
