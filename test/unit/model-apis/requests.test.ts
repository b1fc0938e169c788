import { generateVia } from '../../../lib/models/apis';
import { APIS, HELLO, textOf, type Api } from './clients';
import { provider, PROVIDERS, type ProviderName } from './providers';

async function sentFor(api: Api, fields: object, name: ProviderName, id?: string): Promise<any> {
  const { model, sent } = provider(name, undefined, id);
  await generateVia(api, { ...HELLO[api], ...fields }, model);
  return sent[0];
}

const userSays = (...content: object[]) => [{ role: 'user', content }];
const imageAt = (url: string) => ({
  messages: userSays({ type: 'image_url', image_url: { url } }),
});

test('sampling settings are translated', async () => {
  const shared = { temperature: 0, top_p: 0.5 };
  const chat = {
    ...shared,
    stop: 'END',
    seed: 7,
    max_completion_tokens: 50,
    presence_penalty: 1,
    frequency_penalty: 0,
  };
  expect((await sentFor('chat', chat, 'google')).generationConfig).toEqual({
    temperature: 0,
    topP: 0.5,
    stopSequences: ['END'],
    seed: 7,
    maxOutputTokens: 50,
    presencePenalty: 1,
  });
  expect(
    (await sentFor('responses', { ...shared, max_output_tokens: 50 }, 'google')).generationConfig,
  ).toEqual({
    temperature: 0,
    topP: 0.5,
    maxOutputTokens: 50,
  });
  expect(
    (await sentFor('messages', { ...shared, top_k: 3, stop_sequences: ['END'] }, 'google'))
      .generationConfig,
  ).toEqual({
    temperature: 0,
    topP: 0.5,
    topK: 3,
    stopSequences: ['END'],
    maxOutputTokens: 4000,
  });
});

test('a late system message moves to the front, and blank text is left out', async () => {
  const messages = [
    { role: 'user', content: 'One', name: 'critic' },
    { role: 'assistant', content: '' },
    { role: 'assistant', content: 'Two' },
    { role: 'system', content: 'Be brief.' },
    { role: 'user', content: 'Three' },
  ];
  expect(await sentFor('chat', { messages }, 'google')).toMatchObject({
    systemInstruction: { parts: [{ text: 'Be brief.' }] },
    contents: [
      { parts: [{ text: 'critic:' }, { text: 'One' }] },
      { parts: [{ text: 'Two' }] },
      { parts: [{ text: 'Three' }] },
    ],
  });
});

test('cache points reach Claude on Bedrock, and no other model there', async () => {
  const system = [
    { type: 'text', text: 'Rules', cache_control: { type: 'ephemeral' } },
    { type: 'text', text: 'Today' },
  ];
  expect((await sentFor('messages', { system }, 'bedrock')).system).toEqual([
    { text: 'Rules' },
    { cachePoint: { type: 'default' } },
    { text: 'Today' },
  ]);
  expect((await sentFor('messages', { system }, 'bedrock', 'meta.llama3')).system).toHaveLength(2);
});

describe('files', () => {
  const [png, pdf] = ['data:image/png;base64,UE5H', 'data:application/pdf;base64,UERG'];
  const FILES = {
    chat: {
      messages: userSays(
        { type: 'image_url', image_url: { url: png } },
        { type: 'file', file: { file_data: pdf } },
      ),
    },
    responses: {
      input: userSays(
        { type: 'input_image', image_url: png },
        { type: 'input_file', file_data: 'UERG' },
      ),
    },
    messages: {
      messages: userSays(
        { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'UE5H' } },
        {
          type: 'document',
          source: { type: 'base64', media_type: 'application/pdf', data: 'UERG' },
        },
      ),
    },
  };

  test.each(APIS.flatMap((api) => PROVIDERS.map((name) => [api, name] as const)))(
    'an image and a PDF go from %s to %s',
    async (api, name) => {
      expect(JSON.stringify(await sentFor(api, FILES[api], name))).toMatch(
        /png.{1,30}UE5H.*pdf.{1,60}UERG/,
      );
    },
  );

  test('a file of 20 MB is passed on', async () => {
    const data = 'A'.repeat(20_000_000);
    const { contents } = await sentFor('chat', imageAt(`data:image/png;base64,${data}`), 'google');
    expect(contents[0].parts[0].inlineData.data.length).toBe(data.length);
  });

  test.each<ProviderName>(['anthropic', 'openai', 'compatible'])(
    '%s is given the address',
    async (name) => {
      const url = 'https://images.invalid/a.png';
      expect(JSON.stringify(await sentFor('chat', imageAt(url), name))).toContain(`"url":"${url}"`);
    },
  );
});

describe('JSON formats', () => {
  const schema = { type: 'object', properties: { ok: { type: 'boolean' } } };
  const FORMATS = {
    chat: { response_format: { type: 'json_schema', json_schema: { name: 'vote', schema } } },
    responses: { text: { format: { type: 'json_schema', name: 'vote', schema } } },
    messages: { output_config: { format: { type: 'json_schema', schema } } },
  };

  test.each(APIS)('a %s schema reaches every provider', async (api) => {
    const sent = (name: ProviderName) => sentFor(api, FORMATS[api], name);
    for (const name of ['openai', 'compatible'] as const) {
      expect((await sent(name)).response_format.json_schema).toMatchObject({
        schema,
        strict: false,
      });
    }
    expect((await sent('google')).generationConfig.responseSchema).toEqual(schema);
    expect((await sent('anthropic')).output_config.format.schema).toMatchObject(schema);
    expect(
      (await sent('bedrock')).additionalModelRequestFields.output_config.format.schema,
    ).toMatchObject(schema);
  });

  test('the prompt has the schema where the provider cannot take it', async () => {
    const plain = await sentFor(
      'responses',
      { ...FORMATS.responses, instructions: 'Vote.' },
      'compatible',
      'plain',
    );
    expect(plain.messages[0].content).toMatch(/^Vote\.\n\n.*"ok"/);
    const tools = [{ type: 'function', name: 'weather' }];
    const gemini = await sentFor(
      'responses',
      { ...FORMATS.responses, tools },
      'google',
      'gemini-2.5-flash',
    );
    expect(gemini.generationConfig).toEqual({});
    expect(gemini.systemInstruction.parts[0].text).toContain(JSON.stringify(schema));
  });

  test.each<ProviderName>(['anthropic', 'bedrock'])(
    'JSON mode on %s gives bare JSON',
    async (name) => {
      const { model, sent } = provider(name, [{ text: '```json\n{"ok":true}\n```' }]);
      const reply = await generateVia(
        'chat',
        { ...HELLO.chat, response_format: { type: 'json_object' } },
        model,
      );
      expect(sent[0].system[0].text).toContain('JSON object');
      expect(textOf('chat', reply)).toBe('{"ok":true}');
    },
  );
});

describe('reasoning', () => {
  const gemini = (thinkingConfig: object) => ({ generationConfig: { thinkingConfig } });
  const bedrock = (fields: object) => ({ additionalModelRequestFields: fields });

  test.each<[string, ProviderName, string, object]>([
    [
      'high',
      'anthropic',
      'claude-sonnet-4-20250514',
      { max_tokens: 6000, thinking: { budget_tokens: 3000 } },
    ],
    [
      'high',
      'anthropic',
      'claude-opus-4-6',
      { max_tokens: 6000, thinking: { type: 'adaptive' }, output_config: { effort: 'high' } },
    ],
    ['none', 'anthropic', 'claude-sonnet-5', { thinking: { type: 'disabled' } }],
    [
      'low',
      'bedrock',
      'anthropic.claude-haiku-4-5',
      { inferenceConfig: { maxTokens: 6000 }, ...bedrock({ thinking: { budget_tokens: 2048 } }) },
    ],
    [
      'low',
      'bedrock',
      'anthropic.claude-opus-4-7',
      bedrock({ thinking: { type: 'adaptive' }, output_config: { effort: 'low' } }),
    ],
    ['low', 'bedrock', 'openai.gpt-oss-120b-1:0', bedrock({ reasoning_effort: 'low' })],
    ['low', 'google', 'gemini-2.5-flash', gemini({ thinkingBudget: 2048 })],
    ['none', 'google', 'gemini-2.5-flash', gemini({ thinkingBudget: 0 })],
    ['none', 'google', 'gemini-2.5-pro', gemini({ thinkingBudget: 128 })],
    ['minimal', 'google', 'gemini-3-pro-preview', gemini({ thinkingLevel: 'low' })],
  ])('effort %s on %s %s', async (reasoning_effort, name, id, expected) => {
    expect(await sentFor('chat', { reasoning_effort, max_tokens: 6000 }, name, id)).toMatchObject(
      expected,
    );
  });

  test('no thinking is asked for where it cannot work', async () => {
    const effort = { reasoning_effort: 'high' };
    expect(await sentFor('chat', { ...effort, max_tokens: 500 }, 'anthropic')).not.toHaveProperty(
      'thinking',
    );
    expect((await sentFor('chat', effort, 'google', 'gemini-2.0-flash')).generationConfig).toEqual(
      {},
    );
    expect(
      await sentFor('messages', { thinking: { type: 'disabled' } }, 'openai'),
    ).not.toHaveProperty('reasoning_effort');
  });
});

test('null and default values ask for nothing', async () => {
  const defaults = {
    n: 1,
    logprobs: false,
    logit_bias: {},
    audio: null,
    stop: null,
    tools: [],
    user: 'u',
    tool_choice: 'auto',
  };
  expect(await sentFor('chat', defaults, 'google')).toEqual(await sentFor('chat', {}, 'google'));
});
