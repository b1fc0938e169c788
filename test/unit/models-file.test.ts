import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { packageRoot } from '../../lib/config/paths';
import { modelsJsonSchema } from '../../lib/models/models-file';
import { modelProject } from '../support/model-project';
import { errorFrom } from '../support/packs';

const EXAMPLE = `providers:
  office:
    baseUrl: https://llm.example.com/v1
    apiKey: \${OFFICE_KEY}
    headers: { X-Team: 42 }
    maxConcurrent: 20
    requestsPerMinute: 600
    prices: { big-model: { input: 0.5, output: 1.5 } }
  openai: { maxConcurrent: 3 }
budget: { usdPerDay: 50, usdPerRun: 0.25 }
`;

const withFile = (text: string, env = {}) => modelProject(env, { 'models.yaml': text });
const problemsOf = (text: string) =>
  errorFrom(() => withFile(text).models.budget()).replace(/[^\n]*models\.yaml:/g, '');
const office = (line: string) =>
  `providers:\n  office:\n    baseUrl: https://llm.example.com\n    ${line}\n`;

test('the file adds providers, settings for built-in ones, and budgets', () => {
  const { models } = withFile(EXAMPLE, { OFFICE_KEY: 'k', OPENAI_API_KEY: 'k' });
  expect(models.resolve('office/big-model')).toMatchObject({
    name: 'office/big-model',
    telemetryProvider: 'office',
    limits: { maxConcurrent: 20, requestsPerMinute: 600 },
  });
  expect(models.resolve('openai/gpt-4o').limits).toEqual({ maxConcurrent: 3 });
  expect(models.budget()).toEqual({ usdPerDay: 50, usdPerRun: 0.25 });
});

test.each(['', '# nothing yet\n', 'providers:\nbudget:\n', 'providers:\n  openai:\n'])(
  'the file %j sets nothing',
  (text) => expect(withFile(text).models.budget()).toEqual({}),
);

test('an unset variable harms only its provider', () => {
  const { models } = withFile(EXAMPLE, { OPENAI_API_KEY: 'k' });
  expect(errorFrom(() => models.resolve('office/x'))).toBe(
    'MODEL_NOT_CONFIGURED: Provider "office" is not configured: set OFFICE_KEY in the environment or in .env.',
  );
  expect(models.resolve('openai/x').name).toBe('openai/x');
});

test('edits of both files take effect at the next call', () => {
  const { models, write, projectDir } = modelProject();
  expect(models.budget()).toEqual({});
  write('models.yaml', 'budget: [');
  expect(errorFrom(() => models.budget())).toMatch(/^INVALID_CONFIG/);
  write('models.yaml', EXAMPLE);
  expect(errorFrom(() => models.resolve('office/x'))).toMatch(/OFFICE_KEY/);
  write('.env', 'OFFICE_KEY=k');
  expect(models.resolve('office/x').limits.maxConcurrent).toBe(20);
  rmSync(path.join(projectDir, 'models.yaml'));
  expect(models.budget()).toEqual({});
});

test('models.yml is found too, and a MODELS_FILE must exist', () => {
  const { models, projectDir } = modelProject({}, { 'models.yml': 'budget: { usdPerDay: 0 }' });
  expect(models.budget()).toEqual({ usdPerDay: 0 });
  const named = (file: string) => modelProject({ MODELS_FILE: path.join(projectDir, file) }).models;
  expect(named('models.yml').budget()).toEqual({ usdPerDay: 0 });
  expect(errorFrom(() => named('other.yaml').budget())).toMatch(/MODELS_FILE: .* does not exist/);
});

test.each([
  ['budgte: {}', '1:1: unknown key "budgte" (did you mean "budget"?)'],
  ['budget: { usd: 5 }', '1:11: unknown key "usd" in budget; known keys: usdPerDay, usdPerRun'],
  ['budget:\n  usdPerDay:\n', '2:3: budget.usdPerDay is empty'],
  ['budget: { usdPerDay: $50 }', '1:11: budget.usdPerDay must be a number, not "$50"'],
  ['providers: [office]', '1:1: providers must be a map'],
  [office('api_key: x'), '4:5: unknown key "api_key" in providers.office (did you mean "apiKey"?)'],
  [office('maxConcurrent: 0'), '4:5: providers.office.maxConcurrent must be at least 1, not 0'],
  [office('kind: antropic'), '(did you mean "anthropic"?)'],
  [office('apiKey: $OFFICE_KEY'), '4:5: providers.office.apiKey must write a variable as ${NAME}'],
  [office('apiKey: ${KEY:-none}'), 'must write a variable as ${NAME}'],
  [office('headers: { a: ${KEY} }'), 'inside { }, a value with ${NAME} must be in quotes'],
  [office('headers: { a b: c }'), '4:16: "a b" is not a header that can be set'],
  [office('headers: { Content-Length: 1 }'), '"Content-Length" is not a header that can be set'],
  [office('region: us-east-1'), 'has a region, which only Bedrock takes'],
  [office('prices: { m: { input: 1 } }'), '4:15: providers.office.prices.m.output is missing'],
  [office('prices: { m: { input: 1, ouput: 2 } }'), '(did you mean "output"?)'],
  ['providers: { OpenAI: { apiKey: k } }', 'needs a baseUrl (did you mean "openai"?)'],
  ['providers: { openai: { kind: google } }', 'is built in, so its kind cannot be changed'],
  ['providers: { a/b: { kind: google } }', 'must be named with letters'],
])('%j is refused', (text, problem) => {
  expect(problemsOf(text)).toContain(problem);
});

test.each([
  office('apiKey: [sk-secret]'),
  office('headers: Bearer sk-secret'),
  office('headers: { x-key:sk-secret }'),
  'providers: { openai: sk-secret }',
  'providers: { openai: { apiKey:sk-secret } }',
])('the error for %j does not quote the secret', (text) => {
  expect(problemsOf(text)).toMatch(/^\d+:\d+: /);
  expect(problemsOf(text)).not.toContain('sk-secret');
});

test('the published JSON Schema is current (npm run schemas), and flags a misspelt key', () => {
  const file = path.join(packageRoot, 'schemas/models.schema.json');
  const published = JSON.parse(readFileSync(file, 'utf8'));
  expect(published).toEqual(modelsJsonSchema());
  const fits = new Ajv().compile(published);
  expect(fits(parse(EXAMPLE.replace('42', 'claims')))).toBe(true);
  expect(fits(parse(office('apikey: x')))).toBe(false);
});
