import { listPriceOf } from '../../lib/models';
import { modelProject, providersAt } from '../support/model-project';

const usage = (counts: object = {}) => ({
  inputTokens: 100_000,
  cachedInputTokens: 0,
  cacheWriteTokens: 0,
  outputTokens: 10_000,
  reasoningTokens: 0,
  ...counts,
});
const dollars = (cost?: number) => (cost === undefined ? cost : Number(cost.toFixed(9)));

const { models } = modelProject(providersAt('https://llm.example.com', 'k'), {
  'models.yaml': `providers:
  groq: { baseUrl: https://api.groq.com/openai/v1 }
  router: { baseUrl: https://openrouter.ai/api/v1 }
  local: { baseUrl: http://gpu:11434/v1 }
  google-direct: { kind: google, apiKey: k }
  openai:
    prices: { gpt-4.1: { input: 1, output: 2 } }
  ollama:
    prices:
      free:1b: { input: 0, output: 0 }
      full: { input: 10, output: 20, cachedInput: 1, cacheWrite: 15 }
`,
});
const cost = (name: string, counts?: object, model?: string) =>
  dollars(models.resolve(name).costOf({ model, usage: usage(counts) }));

test.each([
  ['openai/gpt-4o', 0.35],
  ['default/gpt-4o', 0.35],
  ['default/gpt-4o-mini', 0.021],
  ['default/openai/gpt-4o-mini', 0.021],
  ['azure/gpt-4o', 0.35],
  ['anthropic/claude-haiku-4-5-20251001', 0.15],
  ['google/gemini-2.5-flash', 0.055],
  ['google-direct/models/gemini-2.5-pro', 0.225],
  ['bedrock/us.amazon.nova-pro-v1:0', 0.112],
  ['bedrock/global.anthropic.claude-haiku-4-5-20251001-v1:0', 0.15],
  ['groq/llama-3.3-70b-versatile', 0.0669],
  ['router/openai/gpt-4o-mini', 0.021],
  ['openai/gpt-4.1', 0.12],
  ['ollama/free:1b', 0],
])('%s costs $%d', (name, expected) => {
  expect(cost(name)).toBe(expected);
});

test.each([
  'default/llama3.2',
  'default/gpt-oss-20b',
  'openai/gpt-oss-20b',
  'default/deepseek-r1',
  'default/qwen3-claude-haiku-4-5-distill',
  'default/claude-haiku-4-5-distill-8b',
  'google-direct/gemini-2.5-pro-ultra',
  'google-direct/gemma-3-27b-it',
  'ollama/gpt-4o',
  'ollama/constructor',
  'local/gpt-4o',
  'azure/my-deployment',
  'openai/text-embedding-3-small',
])('the price of a completion by %s is unknown', (name) => {
  expect(cost(name)).toBeUndefined();
});

test('a call without usage has no cost, and an embedding has one', () => {
  expect(models.resolve('openai/gpt-4.1').costOf({})).toBeUndefined();
  expect(cost('openai/text-embedding-3-small', { outputTokens: 0 })).toBe(0.002);
});

test('the model that answered is priced, not its alias', () => {
  expect(cost('azure/my-deployment', {}, 'gpt-4o-mini-2024-07-18')).toBe(0.021);
  expect(cost('default/gpt-4o', {}, 'llama3.2')).toBeUndefined();
  expect(cost('openai/gpt-4o', {}, 'gpt-4o-2099-01-01')).toBe(0.35);
  expect(cost('openai/gpt-4.1', {}, 'gpt-4.1-2025-04-14')).toBe(0.12);
});

test('cached, cache-write and reasoning tokens are parts of the totals', () => {
  const parts = { cachedInputTokens: 50_000, cacheWriteTokens: 20_000, reasoningTokens: 4000 };
  expect(cost('anthropic/claude-haiku-4-5', parts)).toBe(dollars(0.03 + 0.005 + 0.025 + 0.05));
  expect(cost('openai/gpt-4o', parts)).toBe(dollars(0.125 + 0.0625 + 0.1));
  expect(cost('ollama/full', parts)).toBe(dollars(0.3 + 0.05 + 0.3 + 0.2));
  expect(cost('openai/gpt-4.1', parts)).toBe(0.12);
  expect(cost('openai/gpt-4o', { cachedInputTokens: 900_000 })).toBe(0.225);
});

test.each<[string, string | undefined, number | undefined]>([
  ['gpt-4o', undefined, 0.35],
  ['GPT-4o', 'OpenAI', 0.35],
  ['default/gpt-4o', undefined, 0.35],
  ['anthropic/claude-haiku-4-5', undefined, 0.15],
  ['claude-haiku-4-5', 'openai', 0.15],
  ['amazon.nova-pro-v1:0', 'bedrock', 0.112],
  ['groq/llama-3.3-70b-versatile', undefined, 0.0669],
  ['gpt-oss-20b', 'openai', undefined],
  ['gpt-4o', 'ollama', undefined],
  ['llama3.2', undefined, undefined],
  ['', '', undefined],
])('the list price of %j reported under %j is %s', (model, provider, expected) => {
  const reported = { inputTokens: 100_000, outputTokens: 10_000 };
  expect(dollars(listPriceOf({ model, provider, usage: reported }))).toBe(expected);
});

test.each([-1, NaN, Infinity])('a reported count of %d has no price', (inputTokens) => {
  expect(listPriceOf({ model: 'gpt-4o', usage: { inputTokens, outputTokens: 1 } })).toBeUndefined();
});
