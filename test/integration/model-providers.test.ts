import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { AwsV4Signer } from 'aws4fetch';
import { summarizeReply } from '../../lib/models/apis';
import type { ModelApi } from '../../lib/models/types';
import { modelProject, providersAt, requestFor } from '../support/model-project';
import { startModelServer, type ModelServer } from '../support/model-server';

const KEY = 'sk-test-0123456789';
const USAGE = { input: 120, cached: 20, output: 30 };

let server: ModelServer;
beforeEach(async () => {
  server = await startModelServer({ apiKey: KEY, respond: () => ({ text: 'Hi.', usage: USAGE }) });
});
afterEach(() => server.close());

const lastRequest = () => server.requests.at(-1)!;
const project = (env: object = {}, yaml = '') =>
  modelProject({ ...providersAt(server.url, KEY), ...env }, { 'models.yaml': yaml });

const CHAT = '/v1/chat/completions';
describe.each<[string, string, Partial<Record<ModelApi, string>>, string]>([
  ['openai', 'openai', { responses: '/v1/responses' }, CHAT],
  ['azure', 'azure.ai.openai', { responses: '/openai/v1/responses' }, `/openai${CHAT}`],
  ['anthropic', 'anthropic', {}, '/v1/messages'],
  ['google', 'gcp.gemini', {}, '/v1beta/models/m-1:generateContent'],
  ['bedrock', 'aws.bedrock', {}, '/model/m-1/converse'],
  ['ollama', 'ollama', {}, CHAT],
  ['default', 'default', {}, CHAT],
])('%s', (provider, telemetryProvider, paths, usualPath) => {
  test.each<ModelApi>(['chat', 'responses', 'messages'])('answers a %s request', async (api) => {
    const { send, models } = project();
    const reply = await send(`${provider}/m-1`, requestFor(api));
    expect(server.requests).toMatchObject([
      { path: paths[api] ?? usualPath, model: 'm-1', text: 'Hello', state: 'answered' },
    ]);
    expect(JSON.stringify(lastRequest().headers)).not.toContain('unused');
    expect(JSON.stringify(reply)).toContain('"Hi."');
    expect(summarizeReply(api, reply)).toMatchObject({
      finish: 'stop',
      model: 'm-1',
      usage: { inputTokens: 120, cachedInputTokens: 20, outputTokens: 30 },
    });
    expect(models.resolve(`${provider}/m-1`).telemetryProvider).toBe(telemetryProvider);
  });
});

test.each(['openai', 'azure', 'google', 'ollama', 'default'])('%s embeds', async (provider) => {
  const reply = await project().send(`${provider}/e-1`, requestFor('embeddings'));
  expect(lastRequest()).toMatchObject({ api: 'embeddings', model: 'e-1', text: 'Hello' });
  expect(reply.data[0].embedding[0]).toEqual(expect.any(Number));
});

test('bedrock embeds', async () => {
  const paths: unknown[] = [];
  const titan = createServer((req, res) => {
    paths.push(req.url);
    res.end(JSON.stringify({ embedding: [0.5, 1], inputTextTokenCount: 3 }));
  });
  await once(titan.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(titan.address() as AddressInfo).port}`;
  const reply = await project({ AWS_ENDPOINT_URL_BEDROCK_RUNTIME: url })
    .send('bedrock/amazon.titan-embed-text-v2:0', requestFor('embeddings'))
    .finally(() => titan.close().closeAllConnections());
  expect(paths).toEqual(['/model/amazon.titan-embed-text-v2%3A0/invoke']);
  expect(reply).toMatchObject({ data: [{ embedding: [0.5, 1] }], usage: { prompt_tokens: 3 } });
});

test('a request that a provider cannot take is refused before it is sent', async () => {
  const { send } = project();
  await expect(send('anthropic/m', requestFor('embeddings'))).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
    message: 'Provider "anthropic" has no embedding models.',
  });
  const image = { type: 'image_url', image_url: { url: `${server.url}/a.png` } };
  const messages = [{ role: 'user', content: [image] }];
  await expect(send('bedrock/m', requestFor('chat', { messages }))).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
  });
  expect(server.requests).toEqual([]);
});

test('a native request and its reply pass unchanged but for the model', async () => {
  const request = requestFor('chat', { vendor_extension: { a: [1, null, 'é'] } });
  const reply = await project().send('default/org/m', request);
  expect(lastRequest().body).toEqual({ ...request.body, model: 'org/m' });
  expect(reply).toEqual(lastRequest().response);
});

test.each<ModelApi>(['chat', 'messages'])(
  "a %s request keeps the base URL's query, and has the file's headers",
  async (api) => {
    const yaml = `providers:
  office:
    baseUrl: ${server.url}/llm/v1/?api-version=2024-10-21&team=a%20b
    apiKey: \${OFFICE_KEY}
    headers: { X-Team: 'claims \${TEAM}' }`;
    await project({ OFFICE_KEY: ` ${KEY}\r\n`, TEAM: '7' }, yaml).send('office/m', requestFor(api));
    expect(lastRequest()).toMatchObject({
      path: `/llm${CHAT}`,
      query: { 'api-version': '2024-10-21', team: 'a b' },
      headers: { authorization: `Bearer ${KEY}`, 'x-team': 'claims 7' },
    });
  },
);

test.each<ModelApi>(['chat', 'messages'])('a %s request may have no key', async (api) => {
  await server.close();
  server = await startModelServer({ apiKey: null });
  await project({ OLLAMA_API_KEY: '' }).send('ollama/m', requestFor(api));
  expect(lastRequest().headers).not.toHaveProperty('authorization');
});

test("a URL's user and password become basic authentication", async () => {
  const url = server.url.replace('//', '//me:p%40ss@');
  const sent = project({ CONVENE_MODEL_BASE_URL: url }).send('default/m');
  await expect(sent).rejects.toMatchObject({ details: { status: 401 } });
  expect(lastRequest().headers.authorization).toBe(`Basic ${btoa('me:p@ss')}`);
});

test("a second account has its own key, and the client's beta header joins the file's", async () => {
  const yaml = `providers:
  second: { kind: anthropic, baseUrl: '${server.url}', apiKey: ${KEY}, headers: { anthropic-beta: a } }`;
  const { send } = project({ ANTHROPIC_API_KEY: 'first-key' }, yaml);
  await send('second/m', { ...requestFor('messages'), beta: 'b' });
  expect(lastRequest().headers).toMatchObject({ 'x-api-key': KEY, 'anthropic-beta': 'a,b' });
});

test.each([
  ['openai', { OPENAI_ORG_ID: 'o' }, { 'openai-organization': 'o' }],
  ['openai', { OPENAI_PROJECT_ID: 'p' }, { 'openai-project': 'p' }],
  ['azure', {}, { 'api-key': KEY }],
  [
    'azure',
    { AZURE_OPENAI_API_KEY: '', AZURE_OPENAI_AD_TOKEN: KEY },
    { authorization: `Bearer ${KEY}` },
  ],
  [
    'anthropic',
    { ANTHROPIC_API_KEY: '', ANTHROPIC_AUTH_TOKEN: KEY },
    { authorization: `Bearer ${KEY}` },
  ],
])('%s with %j sends %j', async (provider, env, headers) => {
  await project(env).send(`${provider}/m`);
  expect(lastRequest().headers).toMatchObject(headers);
});

test.each<[ModelApi, string]>([
  ['chat', '/openai/deployments/d/chat/completions'],
  ['messages', '/openai/deployments/d/chat/completions'],
  ['embeddings', '/openai/deployments/d/embeddings'],
  ['responses', '/openai/responses'],
])('Azure with a dated version sends a %s request to %s', async (api, path) => {
  await project({ OPENAI_API_VERSION: '2025-04-01-preview' }).send('azure/d', requestFor(api));
  expect(lastRequest()).toMatchObject({ path, query: { 'api-version': '2025-04-01-preview' } });
});

test('Bedrock signs the request that arrives', async () => {
  const aws = { accessKeyId: KEY, secretAccessKey: 'secret', sessionToken: 'session' };
  await project({
    AWS_BEARER_TOKEN_BEDROCK: '',
    AWS_ACCESS_KEY_ID: aws.accessKeyId,
    AWS_SECRET_ACCESS_KEY: aws.secretAccessKey,
    AWS_SESSION_TOKEN: aws.sessionToken,
    AWS_REGION: 'eu-west-1',
  }).send('bedrock/us.amazon.nova-pro-v1:0');
  const { path, headers, body } = lastRequest();
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization!)![1]!.split(';');
  const signer = new AwsV4Signer({
    ...aws,
    service: 'bedrock',
    region: 'eu-west-1',
    url: server.url + path,
    headers: names.filter((name) => name !== 'host').map((name) => [name, `${headers[name]}`]),
    body: JSON.stringify(body),
    datetime: `${headers['x-amz-date']}`,
  });
  expect(path).toBe('/model/us.amazon.nova-pro-v1%3A0/converse');
  expect(headers['x-amz-security-token']).toBe('session');
  expect(headers.authorization).toBe(await signer.authHeader());
});

test('a translated schema reaches a compatible endpoint, in the prompt if need be', async () => {
  const schema = { type: 'object', properties: { verdict: { type: 'string' } } };
  const format = { type: 'json_schema', name: 'answer', schema };
  const request = requestFor('responses', { instructions: 'Judge.', text: { format } });
  await project().send('default/m', request);
  expect(lastRequest().body.response_format.json_schema.schema).toEqual(schema);

  await project({}, 'providers: { default: { structuredOutputs: false } }').send(
    'default/m',
    request,
  );
  const { response_format, messages } = lastRequest().body;
  expect(response_format).toEqual({ type: 'json_object' });
  expect(messages).toHaveLength(2);
  expect(messages[0].content).toMatch(/^Judge\.\n\n.*"verdict"/);
});

test("Google's refusal of a prompt is an answer, not a failure to retry", async () => {
  server.respond(() => ({ raw: JSON.stringify({ promptFeedback: { blockReason: 'SAFETY' } }) }));
  const reply = await project().send('google/m');
  expect(summarizeReply('chat', reply)?.finish).toBe('refused');
});
