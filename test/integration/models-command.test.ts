import { modelProject, providersAt } from '../support/model-project';
import { startModelServer, type ModelServer } from '../support/model-server';
import { startConvene } from '../support/processes';

const KEY = 'sk-test-0123456789';

let server: ModelServer;
beforeEach(async () => {
  server = await startModelServer({ apiKey: KEY });
});
afterEach(() => server.close());

async function convene(args: string[], env: object = {}, files: Record<string, string> = {}) {
  const { projectDir } = modelProject({}, files);
  const command = startConvene(['models', ...args], { PATH: process.env.PATH, ...env }, projectDir);
  return { code: await command.exited, output: command.output() };
}

const officeFiles = () => ({
  '.env': `OFFICE_KEY=${KEY}\n`,
  'models.yaml': `providers:
  office:
    baseUrl: ${server.url}/v1?code=query-secret
    apiKey: \${OFFICE_KEY}
    maxConcurrent: 20
    requestsPerMinute: 600
    prices: { big: { input: 0.5, output: 1.5 }, embed-1: { input: 0.1, output: 0 } }
budget: { usdPerDay: 50, usdPerRun: 1 }
`,
});

test('it lists providers, prices and budgets, without secrets and without a request', async () => {
  const env = { CONVENE_MODEL: 'office/big', GEMINI_API_KEY: `“${KEY}”` };
  const table = await convene([], env, officeFiles());
  expect(table.code).toBe(0);
  expect(table.output).toMatch(/^openai +needs OPENAI_API_KEY /m);
  expect(table.output).toMatch(/^google: GEMINI_API_KEY cannot be sent in a header/m);
  expect(table.output).toMatch(/^office +configured +http:\S+\/v1\?code=… +20 +600$/m);
  expect(table.output).toMatch(/^office\/big +0.5 +1.5 +0.5 +0.5$/m);
  expect(table.output).toContain('Default model: office/big\nBudget: $50 a day, $1 a run\n');

  const json = await convene(['--json'], env, officeFiles());
  const { providers, budget } = JSON.parse(json.output);
  expect(providers[0]).toMatchObject({ status: 'not-configured', missing: 'OPENAI_API_KEY' });
  expect(providers.at(-1)).toMatchObject({ name: 'office', limits: { maxConcurrent: 20 } });
  expect(budget).toEqual({ usdPerDay: 50, usdPerRun: 1 });
  expect(table.output + json.output).not.toMatch(/sk-test|query-secret/);
  expect(server.requests).toEqual([]);
});

test('--check calls named, default and priced models, and lists those of other providers', async () => {
  const env = { ...providersAt(server.url, KEY), CONVENE_MODEL: 'local' };
  const args = ['--check', 'bedrock/nova', 'default', '--json'];
  const { code, output } = await convene(args, env, officeFiles());
  expect(JSON.parse(output).map(({ name, ok }: any) => `${name} ${ok}`)).toEqual(
    ['bedrock/nova', 'default/local', 'office/big', 'office/embed-1']
      .concat('openai', 'anthropic', 'google', 'azure', 'ollama')
      .map((name) => `${name} true`),
  );
  expect(server.requests.map(({ path }) => path).sort()).toEqual([
    '/model/nova/converse',
    '/openai/v1/models',
    '/v1/chat/completions',
    '/v1/chat/completions',
    '/v1/embeddings',
    '/v1/models',
    '/v1/models',
    '/v1/models',
    '/v1beta/models',
  ]);
  expect(code).toBe(0);
});

test("--check exits 1 with the provider's words, a missing variable, or a timeout", async () => {
  server.respond(() => new Promise(() => {}));
  const env = {
    OPENAI_BASE_URL: server.url,
    OPENAI_API_KEY: 'sk-wrong-key',
    ANTHROPIC_BASE_URL: server.url,
    ANTHROPIC_API_KEY: KEY,
  };
  const args = ['--check', 'anthropic/slow', '--timeout', '3'];
  const { code, output } = await convene(args, env, { ...officeFiles(), '.env': '' });
  expect(output).toMatch(/^failed +openai +openai answered 401: Incorrect API key provided/m);
  expect(output).toMatch(/^failed +office\/big +.* set OFFICE_KEY /m);
  expect(output).toMatch(/^failed +anthropic\/slow +No answer within 3 s\.$/m);
  expect(output).not.toContain('ollama');
  expect(code).toBe(1);
});

test.each<[string[], Record<string, string>, string]>([
  [['--check'], {}, 'No provider is configured'],
  [['openai/gpt-4o'], {}, 'add --check'],
  [['--check', '--timeout', 'soon'], {}, 'Give a number of seconds'],
  [[], { 'models.yaml': '\nbudgte: {}' }, 'INVALID_CONFIG: models.yaml:2:1: unknown key "budgte"'],
])('%j with %j exits 1', async (args, files, message) => {
  expect(await convene(args, {}, files)).toEqual({
    code: 1,
    output: expect.stringContaining(message),
  });
});
