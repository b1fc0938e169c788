import { generateVia, summarizeReply } from '../../../lib/models/apis';
import { APIS, ask, textOf, type Api } from './clients';
import { provider, PROVIDERS, type ProviderName } from './providers';

const parameters = { type: 'object', properties: { city: { type: 'string' } }, required: ['city'] };
const question = { role: 'user', content: 'Weather?' };

const FIRST = {
  chat: {
    messages: [{ role: 'developer', content: 'Be brief.' }, question],
    tools: [{ type: 'function', function: { name: 'weather', parameters } }],
    reasoning_effort: 'low',
  },
  responses: {
    instructions: 'Be brief.',
    input: [question],
    tools: [{ type: 'function', name: 'weather', parameters }],
    reasoning: { effort: 'low' },
  },
  messages: {
    system: 'Be brief.',
    messages: [question],
    max_tokens: 8000,
    tools: [{ name: 'weather', input_schema: parameters }],
    thinking: { type: 'enabled', budget_tokens: 2048 },
  },
};

/** What an app sends after it has run the calls in `reply`. */
function second(api: Api, reply: any): object {
  if (api === 'chat') {
    const { message } = reply.choices[0];
    const results = message.tool_calls.map((call: any) => ({
      role: 'tool',
      tool_call_id: call.id,
      content: `Rain in ${JSON.parse(call.function.arguments).city}`,
    }));
    return { ...FIRST.chat, messages: [...FIRST.chat.messages, message, ...results] };
  }
  if (api === 'responses') {
    const results = reply.output
      .filter((item: any) => item.type === 'function_call')
      .map((call: any) => ({
        type: 'function_call_output',
        call_id: call.call_id,
        output: `Rain in ${JSON.parse(call.arguments).city}`,
      }));
    return { ...FIRST.responses, input: [question, ...reply.output, ...results] };
  }
  const content = reply.content
    .filter((block: any) => block.type === 'tool_use')
    .map((call: any) => ({
      type: 'tool_result',
      tool_use_id: call.id,
      content: `Rain in ${call.input.city}`,
    }));
  const messages = [
    question,
    { role: 'assistant', content: reply.content },
    { role: 'user', content },
  ];
  return { ...FIRST.messages, messages };
}

const cities = ['Oslo', 'Lima'];
const thinking = { type: 'enabled', budget_tokens: 2048 };

const CHAT_REQUEST = {
  reasoning_effort: 'low',
  tools: [{ function: { name: 'weather', parameters } }],
  messages: [
    { role: 'system', content: 'Be brief.' },
    question,
    {
      tool_calls: cities.map((city) => ({
        id: `call_${city}`,
        function: { arguments: `{"city":"${city}"}` },
      })),
    },
    ...cities.map((city) => ({
      role: 'tool',
      tool_call_id: `call_${city}`,
      content: `Rain in ${city}`,
    })),
  ],
};

const SECOND_REQUEST: Record<ProviderName, object> = {
  openai: CHAT_REQUEST,
  compatible: CHAT_REQUEST,
  anthropic: {
    thinking,
    system: [{ text: 'Be brief.' }],
    tools: [{ name: 'weather', input_schema: parameters }],
    messages: [
      { role: 'user' },
      {
        content: [
          { type: 'thinking', thinking: ' Look it up.\n', signature: 'SIGNED' },
          { type: 'redacted_thinking', data: 'HIDDEN' },
          ...cities.map((city) => ({ id: `call_${city}`, input: { city } })),
        ],
      },
      {
        content: cities.map((city) => ({
          tool_use_id: `call_${city}`,
          content: `Rain in ${city}`,
        })),
      },
    ],
  },
  bedrock: {
    additionalModelRequestFields: { thinking },
    system: [{ text: 'Be brief.' }],
    messages: [
      { role: 'user' },
      {
        content: [
          { reasoningContent: { reasoningText: { text: ' Look it up.\n', signature: 'SIGNED' } } },
          { reasoningContent: { redactedContent: 'HIDDEN' } },
          ...cities.map((city) => ({ toolUse: { toolUseId: `call_${city}`, input: { city } } })),
        ],
      },
      {
        content: cities.map((city) => ({
          toolResult: { toolUseId: `call_${city}`, content: [{ text: `Rain in ${city}` }] },
        })),
      },
    ],
  },
  google: {
    generationConfig: { thinkingConfig: { thinkingLevel: 'low' } },
    systemInstruction: { parts: [{ text: 'Be brief.' }] },
    contents: [
      { role: 'user' },
      {
        parts: [
          { functionCall: { args: { city: 'Oslo' } }, thoughtSignature: 'SIGNED' },
          { functionCall: { args: { city: 'Lima' } } },
        ],
      },
      {
        parts: cities.map((city) => ({
          functionResponse: { name: 'weather', response: { content: `Rain in ${city}` } },
        })),
      },
    ],
  },
};

describe.each(APIS)('the %s client', (api) => {
  describe.each(PROVIDERS)('on %s', (name) => {
    test.each([false, true])('runs parallel tool calls (streamed: %s)', async (isStreamed) => {
      const { model, sent } = provider(name, [{ cities }, { text: 'Rain in both.' }]);
      const gateway = (body: any) => generateVia(api, body, model, {});

      const calls = await ask(api, gateway, FIRST[api], isStreamed);
      const answer = await ask(api, gateway, second(api, calls), isStreamed);

      expect(summarizeReply(api, calls)?.finish).toBe('tool-calls');
      expect(sent[1]).toMatchObject(SECOND_REQUEST[name]);
      expect(textOf(api, answer)).toBe('Rain in both.');
      const isClaude = name === 'anthropic' || name === 'bedrock';
      expect(summarizeReply(api, answer)).toEqual({
        model: name === 'bedrock' ? model.modelId : 'served-model',
        finish: 'stop',
        usage: {
          inputTokens: 100,
          cachedInputTokens: 30,
          cacheWriteTokens: isClaude ? 10 : 0,
          outputTokens: 20,
          reasoningTokens: isClaude ? 0 : 5,
        },
      });
    });
  });
});

describe('an app that returns only the standard fields of a chat message', () => {
  async function secondRequest(name: ProviderName): Promise<any> {
    const { model, sent } = provider(name, [{ cities }, { text: 'Rain.' }]);
    const reply: any = await generateVia('chat', FIRST.chat, model);
    const tool_calls = reply.choices[0].message.tool_calls.map((call: any) => ({
      id: call.id,
      function: call.function,
    }));
    const bare = { choices: [{ message: { role: 'assistant', tool_calls } }] };
    await generateVia('chat', { ...second('chat', bare) }, model);
    return sent[1];
  }

  test('goes on without thinking on Claude', async () => {
    expect(await secondRequest('anthropic')).not.toHaveProperty('thinking');
  });

  test("sends Gemini's placeholder for a missing signature", async () => {
    const { contents } = await secondRequest('google');
    expect(contents[1].parts[0].thoughtSignature).toBe('skip_thought_signature_validator');
  });
});

test('Bedrock still sees the tool results when the app forbids more calls', async () => {
  const { model, sent } = provider('bedrock', [{ cities }, { text: 'Rain.' }]);
  const reply = await generateVia('chat', FIRST.chat, model);
  await generateVia('chat', { ...second('chat', reply), tool_choice: 'none' }, model);
  expect(sent[1]).not.toHaveProperty('toolConfig');
  expect(sent[1].messages[2].content).toContainEqual({ text: 'Rain in Lima' });
});

test.each<[ProviderName, object]>([
  ['openai', { parallel_tool_calls: false }],
  ['compatible', { parallel_tool_calls: false }],
  ['anthropic', { tool_choice: { disable_parallel_tool_use: true } }],
  [
    'bedrock',
    { additionalModelRequestFields: { tool_choice: { disable_parallel_tool_use: true } } },
  ],
  ['google', {}],
])('%s makes one call when parallel calls are off', async (name, expected) => {
  const { model, sent } = provider(name, [{ cities }]);
  const reply: any = await generateVia(
    'chat',
    { ...FIRST.chat, parallel_tool_calls: false },
    model,
  );
  expect(sent[0]).toMatchObject(expected);
  expect(reply.choices[0].message.tool_calls).toHaveLength(1);
});

test.each<[Api, unknown, object]>([
  ['chat', 'required', { type: 'any' }],
  ['chat', { type: 'function', function: { name: 'weather' } }, { type: 'tool', name: 'weather' }],
  ['responses', { type: 'function', name: 'weather' }, { type: 'tool', name: 'weather' }],
  ['responses', 'none', { type: 'none' }],
  ['messages', { type: 'any' }, { type: 'any' }],
  ['messages', { type: 'tool', name: 'weather' }, { type: 'tool', name: 'weather' }],
])(
  'the %s tool choice %j holds, even with thinking asked for',
  async (api, tool_choice, expected) => {
    const { model, sent } = provider('anthropic');
    await generateVia(api, { ...FIRST[api], tool_choice }, model);
    expect(sent[0].tool_choice).toEqual(expected);
  },
);

test("a tool's image and its failure reach a provider whose results are plain text", async () => {
  const { model, sent } = provider('openai');
  const image = {
    type: 'image',
    source: { type: 'base64', media_type: 'image/png', data: 'AAAA' },
  };
  const messages = [
    question,
    {
      role: 'assistant',
      content: ['a', 'b'].map((id) => ({ type: 'tool_use', id, name: 'weather', input: {} })),
    },
    {
      role: 'user',
      content: [
        {
          type: 'tool_result',
          tool_use_id: 'a',
          content: [{ type: 'text', text: 'A map' }, image],
        },
        { type: 'tool_result', tool_use_id: 'b', content: 'No such city', is_error: true },
      ],
    },
  ];
  await generateVia('messages', { max_tokens: 10, messages }, model);
  expect(sent[0].messages.slice(2)).toMatchObject([
    { role: 'tool', content: 'A map' },
    { role: 'tool', content: 'Error: No such city' },
    {
      role: 'user',
      content: [{ type: 'text' }, { image_url: { url: 'data:image/png;base64,AAAA' } }],
    },
  ]);
});

test("a model's malformed arguments can be sent back", async () => {
  const { model, sent } = provider('anthropic');
  const call = {
    type: 'function_call',
    call_id: 'functions.weather:0',
    name: 'weather',
    arguments: '{"ci',
  };
  const result = { type: 'function_call_output', call_id: call.call_id, output: 'Bad JSON' };
  await generateVia('responses', { input: [question, call, result] }, model);
  expect(sent[0].messages.slice(1)).toMatchObject([
    { content: [{ id: 'functions_weather_0', input: { invalidArguments: '{"ci' } }] },
    { content: [{ tool_use_id: 'functions_weather_0' }] },
  ]);
});
