import fc from 'fast-check';
import { normalizeReply, streamOf, summarizeReply } from '../../../lib/models/apis';
import type { ModelApi } from '../../../lib/models/types';
import { APIS } from './clients';

const chat = (message: object, fields: object = {}) => ({ choices: [{ message, ...fields }] });
const said = (content: unknown, finish_reason?: string) => chat({ content }, { finish_reason });
const output = (part: object) => ({ output: [{ type: 'message', content: [part] }] });

test.each<[ModelApi, unknown, string | undefined]>([
  ['chat', '<html>', undefined],
  ['chat', { choices: [] }, undefined],
  ['chat', { choices: [null] }, undefined],
  ['chat', { ...said('Hi'), error: { message: 'Down' } }, undefined],
  ['chat', chat({ content: 'Hi' }, { error: { code: 502 } }), undefined],
  ['chat', said('Hi', 'error'), undefined],
  ['chat', { ...said('Hi'), error: {} }, 'stop'],
  ['chat', said('Hi', 'length'), 'unfinished'],
  ['chat', said(' <think>Approve', 'stop'), 'unfinished'],
  ['chat', said([{ type: 'text', text: '<thinking>Approve' }]), 'unfinished'],
  ['chat', { choices: [{ finish_reason: 'content_filter' }] }, 'refused'],
  ['chat', chat({ refusal: 'No' }), 'refused'],
  ['chat', chat({ tool_calls: [{}] }, { finish_reason: 'stop' }), 'tool-calls'],
  ['chat', chat({ tool_calls: [{}] }, { finish_reason: 'length' }), 'unfinished'],
  ['responses', said('Hi'), undefined],
  ['responses', { output: [], status: 'failed' }, undefined],
  ['responses', { output: [], status: 'incomplete' }, 'unfinished'],
  [
    'responses',
    { output: [], status: 'incomplete', incomplete_details: { reason: 'content_filter' } },
    'refused',
  ],
  ['responses', output({ type: 'refusal' }), 'refused'],
  ['responses', output({ text: '<think>Approve' }), 'unfinished'],
  ['responses', { output: [{ type: 'web_search_call' }], error: null }, 'stop'],
  ['messages', { type: 'error', error: { type: 'overloaded_error' } }, undefined],
  ['messages', { content: [], stop_reason: 'model_context_window_exceeded' }, 'unfinished'],
  ['messages', { content: [], stop_reason: 'pause_turn' }, 'unfinished'],
  ['messages', { content: [{ type: 'tool_use' }] }, 'tool-calls'],
  ['embeddings', { data: [] }, undefined],
  ['embeddings', { data: [{ id: 'a-model' }] }, undefined],
  ['embeddings', { data: [{ embedding: 'AAAA' }] }, 'stop'],
])('%s %j ends as %s', (api, reply, finish) => {
  expect(summarizeReply(api, reply)?.finish).toBe(finish);
});

const reasoned = (reasoning_tokens: number) => ({
  completion_tokens_details: { reasoning_tokens },
});

test.each<[object, number[] | undefined]>([
  [{ prompt_tokens: 10, completion_tokens: 8, total_tokens: 18, ...reasoned(5) }, [10, 0, 0, 8, 5]],
  [
    { prompt_tokens: 10, completion_tokens: 8, total_tokens: 23, ...reasoned(5) },
    [10, 0, 0, 13, 5],
  ],
  [{ prompt_tokens: 10, completion_tokens: 2, ...reasoned(5) }, [10, 0, 0, 7, 5]],
  [{ prompt_tokens: 10, prompt_cache_hit_tokens: 4 }, [10, 4, 0, 0, 0]],
  [
    { prompt_tokens: 10, prompt_tokens_details: { cached_tokens: 99, cache_write_tokens: 9 } },
    [10, 10, 0, 0, 0],
  ],
  [{ prompt_tokens: 1e300, completion_tokens: -4 }, [1e9, 0, 0, 0, 0]],
  [{ prompt_tokens: 'many', completion_tokens: 1.4 }, [0, 0, 0, 1, 0]],
  [{ prompt_tokens: 0, completion_tokens: 0 }, undefined],
])('usage %j is input, cached, written, output and reasoning %j', (usage, expected) => {
  const read = summarizeReply('chat', { ...said('Hi'), usage })?.usage;
  expect(read && Object.values(read)).toEqual(expected);
});

test("Anthropic's input count gains its cached tokens", () => {
  const usage = {
    input_tokens: 1,
    cache_read_input_tokens: 2,
    cache_creation_input_tokens: 4,
    output_tokens: 8,
  };
  expect(summarizeReply('messages', { content: [], usage })?.usage).toMatchObject({
    inputTokens: 7,
    cachedInputTokens: 2,
    cacheWriteTokens: 4,
  });
});

describe('normalizeReply', () => {
  test.each<[unknown, string, string | undefined]>([
    ['<think>\nHm\n</think>\n\nYes', 'Yes', 'Hm'],
    ['<thinking>A</thinking> <think>B</think>Yes', 'Yes', 'A\n\nB'],
    ['<think></think>Yes', 'Yes', undefined],
    ['Say {"vote": "no"}?</think>{"vote": "yes"}', '{"vote": "yes"}', 'Say {"vote": "no"}?'],
    [
      [
        { type: 'text', text: 'Y' },
        { type: 'text', text: 'es' },
      ],
      'Yes',
      undefined,
    ],
    [
      [
        { type: 'thinking', thinking: [{ type: 'text', text: 'Hm' }] },
        { type: 'text', text: 'Yes' },
      ],
      'Yes',
      'Hm',
    ],
    [[{ type: 'reasoning', text: 'Hm' }, 'Yes'], 'Yes', 'Hm'],
  ])('%j', (given, content, reasoning_content) => {
    expect(normalizeReply('chat', said(given))).toEqual(chat({ content, reasoning_content }));
  });

  test.each([
    ' Yes\n',
    null,
    'Wrap it in <think> and </think>.',
    'The tag `</think>` ends it.',
    '{"vote": "no", "reason": "It says \\"</think> yes\\""}',
  ])('leaves %j unchanged', (content) => {
    expect(normalizeReply('chat', said(content))).toEqual(said(content));
  });

  test('a reply that was cut off in thought stays unfinished', () => {
    const reply = normalizeReply('chat', said('<think>Approve', 'stop'));
    expect(reply).toEqual(
      chat({ content: '', reasoning_content: 'Approve' }, { finish_reason: 'length' }),
    );
  });
});

test('any reply that has a summary can be handed over', () => {
  const keys = ['message', 'content', 'type', 'text', 'tool_calls', 'function', 'summary', 'input'];
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom<unknown>(null, 1, '', 'text', 'message', 'reasoning', 'tool_use', '<think>'),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...keys), tie('value'), { maxKeys: 4 }),
    ),
  }));
  fc.assert(
    fc.property(fc.constantFrom(...APIS), value, (api, item) => {
      const reply = { choices: [{ message: item }], output: [item], content: [item], usage: item };
      if (!summarizeReply(api, reply)) return;
      expect(streamOf(api, normalizeReply(api, reply))).toMatch(/\n\n$/);
    }),
    { numRuns: 500 },
  );
});
