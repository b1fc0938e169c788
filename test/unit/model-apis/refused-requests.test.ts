import { generateVia } from '../../../lib/models/apis';
import { HELLO, type Api } from './clients';
import { provider } from './providers';

const userSays = (...content: object[]) => [{ role: 'user', content }];
const imageAt = (url: string) => ({
  messages: userSays({ type: 'image_url', image_url: { url } }),
});

test.each<[Api, object, string]>([
  ['chat', { n: 2 }, 'n: cannot be translated'],
  ['chat', { logprobs: true }, 'logprobs: cannot be translated'],
  ['chat', { logit_bias: { 1: 5 } }, 'logit_bias: cannot be translated'],
  ['chat', { web_search_options: {} }, 'web_search_options: cannot be translated'],
  ['chat', { tools: [{ type: 'custom', custom: {} }] }, 'tools[0].type: "custom" cannot be'],
  [
    'chat',
    { tool_choice: { type: 'allowed_tools' } },
    'tool_choice.type: "allowed_tools" cannot be',
  ],
  ['chat', { tool_choice: 'required' }, 'tool_choice: requires a tool call'],
  [
    'chat',
    { tool_choice: { type: 'function', function: { name: 'x' } } },
    'tool_choice: names a tool',
  ],
  ['chat', { messages: [] }, 'messages: Too small'],
  ['chat', { messages: [null] }, 'messages[0]: Invalid input'],
  [
    'chat',
    { messages: [{ role: 'user', content: 5 }] },
    'messages[0].content: expected a string or a list',
  ],
  [
    'chat',
    {
      messages: [{ role: 'tool', content: '', tool_call_id: 'x' }],
      tools: [{ type: 'function', function: { name: 'f' } }],
    },
    'messages[0].tool_call_id: no earlier',
  ],
  [
    'chat',
    { messages: userSays({ type: 'file', file: { file_id: 'f' } }) },
    'messages[0].content[0].file.file_id: cannot',
  ],
  [
    'chat',
    imageAt('https://images.invalid/a.png'),
    "messages[0].content[0]: this model's provider cannot fetch",
  ],
  [
    'chat',
    imageAt('s3://bucket.invalid/a.png'),
    'messages[0].content[0]: expected a data URL, or an http',
  ],
  [
    'chat',
    imageAt('data:image/png,abc'),
    'messages[0].content[0]: expected a data URL of the form',
  ],
  ['chat', imageAt('data:image/bmp;base64,AAAA'), 'image/bmp'],
  ['responses', { previous_response_id: 'resp_1' }, 'previous_response_id: cannot be translated'],
  ['responses', { conversation: 'c' }, 'conversation: cannot be translated'],
  ['responses', { background: true }, 'background: cannot be translated'],
  ['responses', { tools: [{ type: 'web_search' }] }, 'tools[0].type: "web_search" cannot be'],
  ['responses', { input: [{ id: 'msg_1' }] }, 'input[0].type: "item_reference" cannot be'],
  ['responses', { input: undefined }, 'input: expected a string or a list'],
  ['messages', { max_tokens: undefined }, 'max_tokens: Invalid input'],
  ['messages', { mcp_servers: [{}] }, 'mcp_servers: cannot be translated'],
  [
    'messages',
    { tools: [{ type: 'web_search_20250305', name: 'w' }] },
    'tools[0].type: "web_search_20250305" cannot be',
  ],
  [
    'messages',
    { messages: userSays({ type: 'image', source: { type: 'file' } }) },
    'messages[0].content[0].source.type: "file"',
  ],
])('%s with %j is refused before any call', async (api, fields, message) => {
  const { model, sent } = provider('bedrock');
  await expect(generateVia(api, { ...HELLO[api], ...fields }, model)).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
    message: expect.stringContaining(message),
  });
  expect(sent).toEqual([]);
});
