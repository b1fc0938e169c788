import { replyText, requestText } from '../../console/workbench/call-text';

const toolCall = { type: 'function', function: { name: 'look_up', arguments: '{}' } };

test.each([
  {
    api: 'chat',
    request: {
      messages: [
        { role: 'system', content: 'Be brief.' },
        { role: 'user', content: [{ type: 'text', text: 'Safe?' }, { type: 'image_url' }] },
      ],
    },
    reply: { choices: [{ message: { content: 'Yes.', tool_calls: [toolCall] } }] },
  },
  {
    api: 'responses',
    request: {
      instructions: 'Be brief.',
      input: [{ role: 'user', content: [{ text: 'Safe?' }, { type: 'image_url' }] }],
    },
    reply: { output: [{ role: 'assistant', content: [{ text: 'Yes.' }] }, toolCall] },
  },
  {
    api: 'messages',
    request: {
      system: [{ type: 'text', text: 'Be brief.' }],
      messages: [{ role: 'user', content: ['Safe?', { type: 'image_url' }] }],
    },
    reply: { role: 'assistant', content: [{ type: 'text', text: 'Yes.' }, toolCall] },
  },
])('a call of $api is shown as its text', ({ request, reply }) => {
  expect(requestText(request)).toBe('system:\nBe brief.\n\nuser:\nSafe?\n[image_url]');
  expect(replyText(reply)).toBe(`Yes.\n${JSON.stringify(toolCall)}`);
});

test('embeddings have input text and no reply text', () => {
  expect(requestText({ input: ['one', 'two'] })).toBe('one\n\ntwo');
  expect(replyText({ data: [{ embedding: [0.1] }] })).toBe('');
});
