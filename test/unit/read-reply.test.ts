import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import {
  askForJson,
  findAnswer,
  readText,
  UnreadableAnswerError,
  type ChatMessage,
} from '../../lib/models/read-reply';

const VECTORS: any[] = JSON.parse(
  readFileSync(path.join(packageRoot, 'test/fixtures/replies/vectors.json'), 'utf8'),
);
const QUESTION = { role: 'user', content: 'Well?' };

function parse(object: Record<string, unknown>) {
  if (object.recommendation === 'APPROVE' || object.recommendation === 'BLOCK') return object;
  throw new Error('"recommendation" is not known');
}

const replyOf = (content: string, finish_reason = 'stop') => ({
  choices: [{ message: { content }, finish_reason }],
});

test.each(VECTORS)('reads $name as the vectors say', async (vector) => {
  const reply = { choices: [vector.choice] };
  const send = jest.fn(async () => reply);
  const outcome = await askForJson(
    send,
    [{ role: 'user', content: vector.prompt ?? '' }],
    parse,
  ).then(
    (answer) => ({ answer }),
    (error: UnreadableAnswerError) => ({ problem: error.reason }),
  );
  expect(outcome).toEqual({ answer: vector.answer, problem: vector.problem });
  expect(send).toHaveBeenCalledTimes(vector.answer ? 1 : 2);
  if ('text' in vector) expect(readText(reply)).toBe(vector.text);
});

test.each([
  [replyOf('<think>Hm.</think>Block it.'), 'Block it.', 'it has no JSON object'],
  [replyOf('{"recommendation": "APPROVE"}', 'length'), '(no answer)', 'the reply was cut off'],
])('asks once more, with the reason', async (first, shown, reason) => {
  const sent: ChatMessage[][] = [];
  const send = async (messages: ChatMessage[]) =>
    sent.push(messages) === 1 ? first : replyOf('{"recommendation": "BLOCK"}');

  expect(await askForJson(send, [QUESTION], parse)).toEqual({ recommendation: 'BLOCK' });
  expect(sent[1]).toEqual([
    QUESTION,
    { role: 'assistant', content: shown },
    {
      role: 'user',
      content: `Your answer could not be read: ${reason}\nAnswer again, with one JSON object and nothing else.`,
    },
  ]);
});

test('a failed call is not made again', async () => {
  const send = jest.fn(() => Promise.reject(new Error('No budget')));
  await expect(askForJson(send, [QUESTION], parse)).rejects.toThrow('No budget');
  expect(send).toHaveBeenCalledTimes(1);
});

test.each(['{"a":', '{', '{"a"} ', '<think>', '[{"a":'])(
  'a long run of %s is unreadable',
  (text) => {
    expect(() => findAnswer(`So ${text.repeat(50_000)}`, parse)).toThrow(UnreadableAnswerError);
  },
);

test("the Node kit loads none of the providers' libraries", () => {
  const script =
    "require('./dist/agents/sdk/node'); console.log(Object.keys(require.cache).join())";
  const loaded = execFileSync(process.execPath, ['-e', script], { cwd: packageRoot }).toString();
  expect(loaded).toContain('read-reply');
  expect(loaded).not.toMatch(/@ai-sdk|genai-prices|undici/);
});
