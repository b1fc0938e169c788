import { PROVIDER_VARIABLES } from '../../lib/models';
import { configureProvider } from '../../lib/models/provider';
import type { BareVendor } from '../../lib/models/types';
import { modelListUrl } from '../../lib/models/urls';
import { modelProject, providersAt } from '../support/model-project';
import { errorFrom } from '../support/packs';

const ENDPOINT = { CONVENE_MODEL_BASE_URL: 'https://llm.example.com/v1' };
const OPENAI = { OPENAI_API_KEY: 'k' };

describe('a model name', () => {
  test.each<[string, object, BareVendor | undefined, string, string]>([
    ['openai/gpt-4o', OPENAI, undefined, 'openai', 'gpt-4o'],
    [' ollama/llama3.2:1b ', {}, undefined, 'ollama', 'llama3.2:1b'],
    ['default/openai/gpt-4o', { ...ENDPOINT, ...OPENAI }, undefined, 'default', 'openai/gpt-4o'],
    ['default', { ...ENDPOINT, CONVENE_MODEL: 'openai/o3' }, undefined, 'default', 'openai/o3'],
    ['default', { ...OPENAI, CONVENE_MODEL: 'openai/o3' }, 'anthropic', 'openai', 'o3'],
    ['gpt-4o', { ...ENDPOINT, ...OPENAI }, 'openai', 'openai', 'gpt-4o'],
    ['gpt-4o', ENDPOINT, 'openai', 'default', 'gpt-4o'],
    ['meta/llama', { ...ENDPOINT, ...OPENAI }, 'anthropic', 'default', 'meta/llama'],
    ['claude', { ANTHROPIC_AUTH_TOKEN: 't' }, 'anthropic', 'anthropic', 'claude'],
  ])('%j with %j and the vendor %s goes to %s', (name, env, vendor, provider, id) => {
    const model = modelProject({ ...env }).models.resolve(name, vendor);
    expect(model).toMatchObject({ name: `${provider}/${id}`, provider, id });
  });

  test.each<[string, object, string]>([
    ['opnai/gpt-4o', OPENAI, '(did you mean "openai/gpt-4o"?)'],
    ['openai:gpt-4o', OPENAI, '(did you mean "openai/gpt-4o"?)'],
    ['claude-haiku-4-5', ENDPOINT, '(did you mean "anthropic/claude-haiku-4-5"?)'],
    ['constructor/x', {}, 'one of: openai, anthropic, google, azure, bedrock, ollama, default.'],
    ['openai/', OPENAI, 'names no model'],
    ['', {}, "is not a model's name"],
    ['google/../files', { GEMINI_API_KEY: 'k' }, 'is not a name that a model of google can have'],
    ['openai/x', {}, 'set OPENAI_API_KEY in the environment or in .env'],
    ['anthropic/x', {}, 'set ANTHROPIC_API_KEY'],
    ['google/x', {}, 'set GEMINI_API_KEY'],
    ['azure/x', {}, 'set AZURE_OPENAI_API_KEY'],
    ['azure/x', { AZURE_API_KEY: 'k' }, 'set AZURE_OPENAI_ENDPOINT'],
    ['bedrock/x', {}, 'set AWS_BEARER_TOKEN_BEDROCK or AWS_ACCESS_KEY_ID'],
    ['bedrock/x', { AWS_ACCESS_KEY_ID: 'a' }, 'set AWS_SECRET_ACCESS_KEY'],
    ['bedrock/x', { AWS_BEARER_TOKEN_BEDROCK: 'k' }, 'set AWS_REGION'],
    ['default/x', {}, 'set CONVENE_MODEL_BASE_URL in the environment (not in .env)'],
    ['default', ENDPOINT, 'set CONVENE_MODEL to the model'],
    ['default', { CONVENE_MODEL: 'llama3.2' }, 'CONVENE_MODEL_BASE_URL is not set'],
    ['default', { CONVENE_MODEL: 'default' }, 'CONVENE_MODEL_BASE_URL is not set'],
    ['default', { CONVENE_MODEL: 'openai/o3' }, 'set OPENAI_API_KEY'],
  ])('%j with %j is refused', (name, env, advice) => {
    const message = errorFrom(() => modelProject({ ...env }).models.resolve(name));
    expect(message).toMatch(/^MODEL_NOT_CONFIGURED: /);
    expect(message).toContain(advice);
  });

  test('that is bare and has nowhere to go names both variables', () => {
    expect(errorFrom(() => modelProject().models.resolve('gpt-4o', 'openai'))).toContain(
      'set OPENAI_API_KEY, or CONVENE_MODEL_BASE_URL',
    );
  });

  test("that is bare does not go elsewhere when the vendor's settings are wrong", () => {
    const { models } = modelProject({ ...ENDPOINT, ...OPENAI, OPENAI_BASE_URL: 'example.com/v1' });
    expect(errorFrom(() => models.resolve('gpt-4o', 'openai'))).toBe(
      'INVALID_CONFIG: OPENAI_BASE_URL must be a URL that starts with http:// or https://.',
    );
  });
});

test.each(['sk-secret\nmore', '“sk-secret”', 'sk-\u200bsecret'])(
  'the key %j is refused without being printed',
  (key) => {
    const message = errorFrom(() =>
      modelProject({ OPENAI_API_KEY: key }).models.resolve('openai/x'),
    );
    expect(message).toMatch(/^INVALID_CONFIG: OPENAI_API_KEY cannot be sent in a header/);
    expect(message).not.toContain('secret');
  },
);

test("a second account does not get the built-in provider's key", () => {
  const { models } = modelProject(OPENAI, { 'models.yaml': 'providers: { b: { kind: openai } }' });
  expect(errorFrom(() => models.resolve('b/x'))).toContain('Provider "b" needs an apiKey');
});

test.each<[string, object, string]>([
  ['openai', OPENAI, 'https://api.openai.com/v1'],
  ['openai', { ...OPENAI, OPENAI_API_BASE: 'http://h/v1/chat/completions/' }, 'http://h/v1'],
  ['anthropic', { ANTHROPIC_API_KEY: 'k' }, 'https://api.anthropic.com/v1'],
  ['anthropic', { ANTHROPIC_API_KEY: 'k', ANTHROPIC_BASE_URL: 'http://h/a/v1/' }, 'http://h/a/v1'],
  ['google', { GOOGLE_API_KEY: 'k' }, 'https://generativelanguage.googleapis.com/v1beta'],
  [
    'google',
    { GOOGLE_GENERATIVE_AI_API_KEY: 'k', GOOGLE_GEMINI_BASE_URL: 'http://h/v1' },
    'http://h/v1',
  ],
  ['azure', { AZURE_API_KEY: 'k', AZURE_RESOURCE_NAME: 'r' }, 'https://r.openai.azure.com/openai'],
  [
    'azure',
    {
      AZURE_API_KEY: 'k',
      AZURE_OPENAI_ENDPOINT:
        'http://h/openai/deployments/d/chat/completions?api-version=2024-10-21',
    },
    'http://h/openai?api-version=2024-10-21',
  ],
  [
    'azure',
    {
      AZURE_API_KEY: 'k',
      AZURE_OPENAI_ENDPOINT: 'http://h/openai/v1/',
      OPENAI_API_VERSION: '2024-10-21',
    },
    'http://h/openai',
  ],
  [
    'bedrock',
    { AWS_BEARER_TOKEN_BEDROCK: 'k', AWS_DEFAULT_REGION: 'eu-west-1' },
    'https://bedrock-runtime.eu-west-1.amazonaws.com',
  ],
  ['default', { CONVENE_MODEL_BASE_URL: 'http://me:pw@h/v1?key=abc' }, 'http://h/v1?key=…'],
  ['ollama', {}, 'http://127.0.0.1:11434/v1'],
  ['ollama', { OLLAMA_HOST: '0.0.0.0' }, 'http://127.0.0.1:11434/v1'],
  ['ollama', { OLLAMA_HOST: ':8080' }, 'http://127.0.0.1:8080/v1'],
  ['ollama', { OLLAMA_HOST: 'gpu' }, 'http://gpu:11434/v1'],
  ['ollama', { OLLAMA_HOST: 'gpu:81/llm/' }, 'http://gpu:81/llm/v1'],
  ['ollama', { OLLAMA_HOST: '::' }, 'http://[::1]:11434/v1'],
  ['ollama', { OLLAMA_HOST: '[::1]:81' }, 'http://[::1]:81/v1'],
  ['ollama', { OLLAMA_HOST: 'https://gpu' }, 'https://gpu/v1'],
  ['ollama', { OLLAMA_BASE_URL: 'http://gpu:11434/api' }, 'http://gpu:11434/v1'],
])('the base URL of %s with %j is %s', (provider, env, url) => {
  expect(modelProject({ ...env }).listed(provider).baseUrl).toBe(url);
});

test('Bedrock lists its models on the control plane', () => {
  const env = { AWS_BEARER_TOKEN_BEDROCK: 'k', AWS_REGION: 'eu-west-1' };
  const provider = configureProvider('bedrock', {}, (name) => env[name as keyof typeof env]);
  expect(modelListUrl(provider).href).toBe(
    'https://bedrock.eu-west-1.amazonaws.com/foundation-models',
  );
});

test('the list of provider variables has each one that a provider reads', () => {
  const read = new Set<string>();
  const given = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 's' };
  for (const values of [{}, given, providersAt('http://h', 'k')]) {
    const env = new Proxy(values, {
      getOwnPropertyDescriptor(target, name) {
        read.add(String(name));
        return Reflect.getOwnPropertyDescriptor(target, name);
      },
    });
    modelProject(env).listed('openai');
  }
  expect(read.size).toBeGreaterThan(25);
  expect(PROVIDER_VARIABLES).toEqual(expect.arrayContaining([...read]));
});
