import { generateVia, summarizeReply } from '../../../lib/models/apis';
import { APIS, HELLO, textOf } from './clients';
import { provider, PROVIDERS, type ProviderName, type Said } from './providers';

const chatBody = (message: object, fields: object = {}, usage?: object) => ({
  raw: { choices: [{ index: 0, message: { role: 'assistant', ...message }, ...fields }], usage },
});

describe.each(APIS)('a %s reply', (api) => {
  const replyTo = (name: ProviderName, said: Said | { raw: object }): Promise<any> =>
    generateVia(api, HELLO[api], provider(name, [said]).model);
  const summaryOf = async (name: ProviderName, said: Said | { raw: object }) =>
    summarizeReply(api, await replyTo(name, said));

  test.each(PROVIDERS)('says that %s was cut off or refused', async (name) => {
    expect((await summaryOf(name, { text: 'Appr', end: 'length' }))?.finish).toBe('unfinished');
    expect((await summaryOf(name, { text: 'No', end: 'filter' }))?.finish).toBe('refused');
  });

  test('keeps thinking out of the answer', async () => {
    const reply = await replyTo('compatible', { text: '<think>Approve?</think>\nReject' });
    expect(textOf(api, reply)).toBe('Reject');
    expect(JSON.stringify(reply)).toContain('"Approve?"');
  });

  test('is unfinished if its thinking never ends', async () => {
    const reply = await replyTo('bedrock', { text: '<thinking>Approve' });
    expect(textOf(api, reply)).toBe('');
    expect(summarizeReply(api, reply)?.finish).toBe('unfinished');
  });

  test("keeps OpenAI's refusal", async () => {
    const reply = await replyTo(
      'openai',
      chatBody({ refusal: 'I cannot.' }, { finish_reason: 'stop' }),
    );
    expect(textOf(api, reply)).toBe('I cannot.');
    expect(summarizeReply(api, reply)?.finish).toBe('refused');
  });

  test('has unknown usage if the provider reported none', async () => {
    expect(await summaryOf('compatible', chatBody({ content: 'Hi' }))).toEqual({
      model: 'qwen3',
      finish: 'stop',
    });
  });

  test('counts reasoning that only the total shows', async () => {
    const usage = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 40 };
    const summary = await summaryOf('compatible', chatBody({ content: 'Hi' }, {}, usage));
    expect(summary?.usage).toMatchObject({ outputTokens: 30, reasoningTokens: 25 });
  });

  test("tells Gemini's blocked prompt from its malformed call", async () => {
    const blocked = { promptFeedback: { blockReason: 'SAFETY' } };
    expect((await summaryOf('google', { raw: blocked }))?.finish).toBe('refused');
    const malformed = { candidates: [{ finishReason: 'MALFORMED_FUNCTION_CALL' }] };
    expect((await summaryOf('google', { raw: malformed }))?.finish).toBe('unfinished');
  });

  test('is not made from a failure with status 200', async () => {
    const failure = { name: 'ProviderError', details: { isTransient: true } };
    await expect(
      replyTo('compatible', chatBody({ content: 'Ap' }, { finish_reason: 'error' })),
    ).rejects.toMatchObject(failure);
    await expect(replyTo('google', { raw: { candidates: [] } })).rejects.toMatchObject(failure);
  });
});

test('a message with malformed tool arguments is unfinished, and has no call', async () => {
  const tool_calls = [{ id: 'a', function: { name: 'pay', arguments: '{"amount": 1' } }];
  const { model } = provider('compatible', [
    chatBody({ tool_calls }, { finish_reason: 'tool_calls' }),
  ]);
  expect(await generateVia('messages', HELLO.messages, model)).toMatchObject({
    content: [],
    stop_reason: 'max_tokens',
  });
});

test('a message names the stop sequence that ended it', async () => {
  const raw = {
    output: { message: { role: 'assistant', content: [{ text: '<thinking>Hm' }] } },
    stopReason: 'stop_sequence',
    additionalModelResponseFields: { delta: { stop_sequence: '</thinking>' } },
    usage: { inputTokens: 1, outputTokens: 1, totalTokens: 2 },
  };
  expect(
    await generateVia('messages', HELLO.messages, provider('bedrock', [{ raw }]).model),
  ).toMatchObject({
    content: [{ text: '<thinking>Hm' }],
    stop_reason: 'stop_sequence',
    stop_sequence: '</thinking>',
  });
});

test('a generated image is an error, not an empty answer', async () => {
  const parts = [{ inlineData: { mimeType: 'image/png', data: 'AAAA' } }];
  const { model } = provider('google', [
    { raw: { candidates: [{ content: { parts }, finishReason: 'STOP' }] } },
  ]);
  await expect(generateVia('chat', HELLO.chat, model)).rejects.toThrow('a file (image/png)');
});

test.each(PROVIDERS)('an error of %s and a cancellation pass through', async (name) => {
  const { model } = provider(name, [{ raw: Response.json({}, { status: 429 }) }]);
  await expect(generateVia('chat', HELLO.chat, model)).rejects.toMatchObject({
    name: 'AI_APICallError',
    statusCode: 429,
  });
  const signal = AbortSignal.abort();
  await expect(generateVia('chat', HELLO.chat, model, { signal })).rejects.toBe(signal.reason);
});
