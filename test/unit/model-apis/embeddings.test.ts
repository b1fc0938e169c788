import { createAmazonBedrock } from '@ai-sdk/amazon-bedrock';
import { createGoogleGenerativeAI } from '@ai-sdk/google';
import { createOpenAI } from '@ai-sdk/openai';
import { embedVia, summarizeReply } from '../../../lib/models/apis';
import { clientsOf } from './clients';
import { standIn } from './providers';

const vectorOf = (text: string) => [Number(text), -0.5];
const numbers = (count: number) => Array.from({ length: count }, (_, index) => String(index));

function titan() {
  const { options, sent } = standIn(({ inputText }) => ({
    embedding: vectorOf(inputText),
    inputTextTokenCount: 3,
  }));
  const model = createAmazonBedrock({ ...options, region: 'us-east-1' }).embedding(
    'amazon.titan-embed-text-v2:0',
  );
  return { model, sent };
}

test.each([undefined, 'float' as const])(
  '150 texts go to Google in two calls (encoding: %s)',
  async (encoding_format) => {
    const { options, sent } = standIn(({ requests }) => ({
      embeddings: requests.map((request: any) => ({
        values: vectorOf(request.content.parts[0].text),
      })),
    }));
    const model = createGoogleGenerativeAI(options).embedding('gemini-embedding-001');
    const { openai } = clientsOf('embeddings', (body) => embedVia(body, model));
    const input = numbers(150);

    const reply = await openai.embeddings.create({
      model: 'm',
      input,
      encoding_format,
      dimensions: 2,
    });

    expect(reply.data.map(({ index, embedding }) => [index, [...embedding]])).toEqual(
      input.map((text, index) => [index, vectorOf(text)]),
    );
    expect(sent.map(({ requests }) => [requests.length, requests[0].outputDimensionality])).toEqual(
      [
        [100, 2],
        [50, 2],
      ],
    );
    expect(summarizeReply('embeddings', reply)).toEqual({
      model: 'gemini-embedding-001',
      finish: 'stop',
    });
  },
);

test('the tokens of all calls are added up', async () => {
  const reply = await embedVia({ input: numbers(9) }, titan().model);
  expect(summarizeReply('embeddings', reply)?.usage?.inputTokens).toBe(27);
});

test('a string is one input', async () => {
  expect((await embedVia({ input: '42' }, titan().model)).data).toEqual([
    { object: 'embedding', index: 0, embedding: [42, -0.5] },
  ]);
});

test.each([
  [{ input: [1, 2] }, /^input: .*token ids/],
  [{ input: [[1, 2]] }, /^input: .*token ids/],
  [{ input: [] }, /^input: /],
  [{ input: 'a', encoding_format: 'int8' }, /^encoding_format: /],
  [{ input: '1', dimensions: 7 }, /^dimensions cannot be translated/],
  [{ input: '1', dimensions: 256 }, /^dimensions: the model ignores it/],
])('%j is refused', async (body, message) => {
  await expect(embedVia(body, titan().model)).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
    message: expect.stringMatching(message),
  });
});

test('a missing embedding is an error', async () => {
  const model = createOpenAI(standIn(() => ({ data: [{ embedding: [1] }] })).options).embedding(
    'e',
  );
  await expect(embedVia({ input: ['a', 'b'] }, model)).rejects.toThrow('1 embeddings for 2 inputs');
});
