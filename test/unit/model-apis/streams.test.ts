import { createParser } from 'eventsource-parser';
import { errorBodyOf, streamOf } from '../../../lib/models/apis';
import { APIS, ask, clientsOf, HELLO } from './clients';

const TEXT = 'One\n\ndata: [DONE]\r\n\u2028"😀"';

function eventsIn(stream: string): any[] {
  const events: unknown[] = [];
  createParser({
    onEvent({ event, data }) {
      const parsed = data === '[DONE]' ? data : JSON.parse(data);
      expect(parsed.type).toBe(event);
      events.push(parsed);
    },
  }).feed(stream);
  return events;
}

describe('chat', () => {
  const call = (id: string) => ({
    id,
    type: 'function',
    function: { name: 'f', arguments: '{"a":1}' },
    extra_content: { id },
  });
  const reply = {
    id: 'c1',
    object: 'chat.completion',
    created: 1,
    model: 'm',
    system_fingerprint: 'fp',
    choices: [
      {
        index: 0,
        message: {
          role: 'assistant',
          content: TEXT,
          refusal: null,
          reasoning_content: 'Hm',
          annotations: [{ type: 'new' }],
        },
        logprobs: { content: [{ token: 'One', logprob: -1 }], refusal: null },
        finish_reason: 'length',
        content_filter_results: { hate: false },
      },
      {
        index: 1,
        message: {
          role: 'assistant',
          content: null,
          refusal: null,
          tool_calls: [call('a'), call('b')],
        },
        logprobs: null,
        finish_reason: 'tool_calls',
      },
      {
        index: 2,
        message: { role: 'assistant', content: null, refusal: 'No' },
        logprobs: null,
        finish_reason: 'stop',
      },
    ],
    usage: { prompt_tokens: 1, completion_tokens: 2, total_tokens: 3 },
  };

  test('the client accumulates the reply', async () => {
    expect(await ask('chat', () => reply, HELLO.chat, true)).toEqual({
      ...reply,
      choices: reply.choices.map((choice) => ({
        ...choice,
        message: { ...choice.message, parsed: null },
      })),
    });
  });

  test('usage has a chunk only if it was asked for', () => {
    expect(eventsIn(streamOf('chat', reply, { includeUsage: true })).slice(-2)).toMatchObject([
      { choices: [], usage: reply.usage },
      '[DONE]',
    ]);
    expect(streamOf('chat', reply, { includeUsage: false })).not.toContain('usage');
  });

  test('a reply with no role, index or finish reason can be accumulated', async () => {
    const bare = {
      choices: [
        { message: { tool_calls: [{ id: 'a', function: { name: 'f', arguments: { a: 1 } } }] } },
      ],
    };
    expect((await ask('chat', () => bare, HELLO.chat, true)).choices).toMatchObject([
      {
        finish_reason: 'tool_calls',
        message: { tool_calls: [{ function: { arguments: '{"a":1}' } }] },
      },
    ]);
  });
});

describe('responses', () => {
  const reply = {
    id: 'r1',
    object: 'response',
    status: 'completed',
    output: [
      {
        id: 'a',
        type: 'reasoning',
        summary: [{ type: 'summary_text', text: 'Hm' }],
        content: [{ type: 'reasoning_text', text: 'So' }],
        encrypted_content: 'x',
      },
      { id: 'b', type: 'new_kind', content: [{ value: 1 }] },
      {
        id: 'c',
        type: 'message',
        role: 'assistant',
        status: 'completed',
        content: [
          { type: 'output_text', text: TEXT, annotations: [{ type: 'url_citation' }] },
          { type: 'refusal', refusal: 'No' },
          { type: 'new_part', value: 1 },
        ],
      },
      { id: 'd', type: 'function_call', call_id: 'x', name: 'f', arguments: '{"a":1}' },
      { id: 'e', type: 'custom_tool_call', call_id: 'y', name: 'g', input: 'ls' },
    ],
    usage: { input_tokens: 1, output_tokens: 2, total_tokens: 3 },
  };

  test('the client accumulates the reply, also from the deltas alone', async () => {
    const stream = clientsOf('responses', () => reply).openai.responses.stream({
      model: 'm',
      input: 'Hello',
    });
    const snapshots: string[] = [];
    stream.on('response.output_text.delta', ({ snapshot }) => snapshots.push(snapshot));
    stream.on('response.function_call_arguments.delta', ({ snapshot }) => snapshots.push(snapshot));
    expect(await stream.finalResponse()).toMatchObject(reply);
    expect(snapshots).toEqual([TEXT, '{"a":1}']);
  });

  test('events are numbered, carry each item, and end with the status', () => {
    const events = eventsIn(streamOf('responses', { ...reply, status: 'incomplete' }));
    expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
    expect(
      events.filter(({ type }) => type === 'response.output_item.done').map(({ item }) => item),
    ).toEqual(reply.output);
    expect(events.at(-1).type).toBe('response.incomplete');
  });
});

test('the messages client accumulates the reply', async () => {
  const reply = {
    id: 'm1',
    type: 'message',
    role: 'assistant',
    model: 'm',
    content: [
      { type: 'thinking', thinking: 'Hm', signature: 'SIGNED' },
      { type: 'redacted_thinking', data: 'HIDDEN' },
      { type: 'text', text: TEXT, citations: [{ type: 'char_location' }] },
      { type: 'server_tool_use', id: 's', name: 'web_search', input: { query: 'q' } },
      { type: 'new_kind', input: { value: 1 } },
      {
        type: 'tool_use',
        id: 'a',
        name: 'f',
        input: { text: TEXT, list: [-1.5, 1e-7, 1e21, null, {}] },
      },
      { type: 'tool_use', id: 'b', name: 'f', input: {} },
    ],
    stop_reason: 'refusal',
    stop_sequence: null,
    stop_details: { type: 'refusal' },
    usage: {
      input_tokens: 1,
      output_tokens: 2,
      cache_read_input_tokens: 3,
      service_tier: 'standard',
    },
  };
  expect(await ask('messages', () => reply, HELLO.messages, true)).toEqual({
    ...reply,
    parsed_output: null,
  });
  const deltas = eventsIn(streamOf('messages', reply)).flatMap(({ delta }) => delta?.type ?? []);
  expect(deltas.slice(0, 5)).toEqual([
    'thinking_delta',
    'signature_delta',
    'citations_delta',
    'text_delta',
    'input_json_delta',
  ]);
});

test.each(APIS)('the %s client reads an error', async (api) => {
  const body = errorBodyOf(api, {
    status: 402,
    code: 'BUDGET_EXCEEDED',
    message: 'The budget is spent.',
  });
  await expect(
    ask(api, () => Response.json(body, { status: 402 }), HELLO[api], false),
  ).rejects.toMatchObject({
    status: 402,
    message: expect.stringContaining('The budget is spent.'),
    ...(api === 'messages'
      ? { error: { type: 'error', error: { type: 'billing_error', code: 'BUDGET_EXCEEDED' } } }
      : { type: 'insufficient_quota', code: 'BUDGET_EXCEEDED' }),
  });
});
