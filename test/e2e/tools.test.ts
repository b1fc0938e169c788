import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { verifyExport } from '../../lib/audit/receipts/verify';
import { verifyGuardChains } from '../../lib/audit/verify-chains';
import { packageRoot } from '../../lib/config/paths';
import { allEvents, call, clientOf } from '../support/api';
import { providersAt } from '../support/model-project';
import { startModelServer, type ModelRequest, type ModelServer } from '../support/model-server';
import { isAlive, startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';
import { toolServer } from '../support/tool-server';

const SECRET = 'tok-3f9a7c21e5b8';
const EXAMPLE = path.join(packageRoot, 'examples/tools/panels');

let models: ModelServer;
let stack: TestStack;
let panelCount = 0;

const inPanels = (name: string) => path.join(stack.projectDir, 'panels', name);

beforeAll(async () => {
  models = await startModelServer();
  const env = { ...providersAt(models.url, 'sk-provider-0123456789'), CONVENE_MODEL: 'small' };
  stack = await startTestStack({ env: { ...env, SHOP_TOKEN: SECRET } });
  mkdirSync(inPanels(''), { recursive: true });
  symlinkSync(path.join(packageRoot, 'node_modules'), inPanels('node_modules'));
});
afterAll(() => Promise.all([stack.stop(), models.close()]));
beforeEach(() => {
  models.requests.splice(0);
  cpSync(EXAMPLE, inPanels(''), { recursive: true });
});

/** A revoked seat may ask its model once more after its run, and so its test, has ended. */
const requests = () => models.requests.filter(({ model }) => model !== 'revoked');

async function start(seats: object, policy?: string, mode?: 'live'): Promise<string> {
  const name = `panel-${++panelCount}`;
  if (policy) writeFileSync(inPanels(`${name}.cedar`), policy);
  const guardPolicy = policy && `${name}.cedar`;
  const panel = { question: 'Refund?', outcomes: ['refund', 'decline'], seats, guardPolicy };
  writeFileSync(inPanels(`${name}.yaml`), stringify(panel));
  const request = { scenarioRef: `panels/${name}@1.0.0`, inputs: {}, mode };
  return (await clientOf(stack).startRun(request)).runId;
}
const finished = (runId: string): Promise<any> => clientOf(stack).finished(runId);
const eventsOf = async (runId: string, pattern: RegExp): Promise<any[]> =>
  (await allEvents(clientOf(stack), runId)).filter(({ type }) => pattern.test(type));
const GUARD_EVENT = /^tool\.|^policy\.denied/;

const ANSWER = JSON.stringify({ outcome: 'refund', reason: 'It was lost.' });
const lookUp = (id: string) => ({ name: 'look_up', arguments: { id } });
const never = () => new Promise<never>(() => undefined);
const resultsOf = ({ toolResults }: ModelRequest) => toolResults.map(({ text }) => text);

/** The model makes these calls, one in each reply, and then answers. */
function script(toolCalls: { name: string; arguments?: object }[], answer = async () => ANSWER) {
  models.respond(({ toolResults }) => {
    const next = toolCalls[toolResults.length];
    return next ? { toolCalls: [next] } : answer();
  });
}

async function convene(args: string[], env = {}): Promise<string> {
  const command = startConvene(args, { ...stack.env, ...env }, stack.projectDir);
  return `exit ${await command.exited}\n${command.output()}`;
}

test("the page's example is guarded, shown, sealed, and reused by a fork", async () => {
  const page = readFileSync(path.join(packageRoot, 'docs/tools.md'), 'utf8');
  for (const file of ['order-refund.yaml', 'orders.cedar'])
    expect(page).toContain(readFileSync(path.join(EXAMPLE, file), 'utf8'));
  script(['A-1', 'A-2'].map((orderId) => ({ name: 'look_up_order', arguments: { orderId } })));
  const inputs = { orderId: 'A-1', complaint: 'It never came.' };
  const { runId } = await clientOf(stack).startRun({
    scenarioRef: 'panels/order-refund@1.0.0',
    inputs,
  });
  expect((await finished(runId)).decision.outcome).toBe('refund');
  expect(resultsOf(requests().at(-1)!)).toEqual([
    '{"status":"lost in transit","email":"[redacted]"}',
    'Error: The guard denied look_up_order: no policy permits it',
  ]);

  const events = await allEvents(clientOf(stack), runId);
  expect(verifyGuardChains(events)).toMatchObject({ problems: [], chains: [{ entries: 3 }] });
  events.find(({ type }) => type === 'policy.denied')!.data.decision = 'allow';
  expect(verifyGuardChains(events).isIntact).toBe(false);
  expect(await convene(['runs', 'show', runId])).toMatch(
    /clerk {2}called look_up_order\n {2}clerk {2}was denied look_up_order – no policy permits it\n/,
  );
  const exported = (await call(stack, 'GET', `/runs/${runId}/export`)).body;
  expect(JSON.stringify(exported)).not.toContain('first@example.com');
  const keys = (await call(stack, 'GET', '/.well-known/receipt-keys.json')).body;
  expect(verifyExport(exported, keys, { requireSeal: true }).verified).toBe(true);

  const fork = await call(stack, 'POST', `/runs/${runId}/fork`, {
    seats: { clerk: { weight: 2 } },
  });
  expect((await finished(fork.body.runId)).decision.outcome).toBe('refund');
  expect(await eventsOf(fork.body.runId, GUARD_EVENT)).toHaveLength(3);
  expect(requests()).toHaveLength(3);
});

test("tools work in every provider's format, up to the bound", async () => {
  const server = toolServer({ TOKEN: SECRET });
  const http = await server.http();
  await http.start();
  const tools = {
    url: http.url,
    headers: { authorization: 'Bearer ${SHOP_TOKEN}' },
    allow: ['look_up', 'fail'],
  };
  const providers = ['openai', 'anthropic', 'google', 'azure', 'bedrock', 'ollama', 'default'];
  models.respond(({ text }) =>
    text.includes('Give your answer now')
      ? ANSWER
      : { thinking: 'I need facts.', toolCalls: [lookUp('1'), { name: 'fail' }] },
  );
  const seats = providers.map((name) => [name, { model: `${name}/m`, tools, maxToolCalls: 3 }]);
  const run = await finished(await start(Object.fromEntries(seats)));
  expect(run.decision.seats.map(({ reason }: any) => reason)).toEqual(
    providers.map(() => 'It was lost.'),
  );
  expect(server.calls()).toHaveLength(3 * providers.length);
  expect(requests()[0]!.tools).toEqual(['fail', 'look_up']);
  const last = requests().filter(({ reply }) => reply === ANSWER);
  for (const { text } of last) expect(text).toMatch(/a@example.com[^]*Error: card .* is blocked/);
  expect(JSON.stringify(await allEvents(clientOf(stack), run.id)) + stack.output()).not.toContain(
    SECRET,
  );
});

test('obligations cover errors, a policy sees whether the run is live, and odd calls are denied', async () => {
  const server = toolServer();
  const policy = `
    @redact_regex("\\\\d{16}") @rate_limit("1/run") permit (principal in Role::"model", action, resource);
    @id("no-trial-pays") forbid (principal, action, resource == Tool::"pay")
    unless { context.live && context.server == "shop" };`;
  script([{ name: 'fail' }, { name: 'fail' }, { name: 'pay' }, { name: 'die' }]);
  const tools = { shop: { ...server.stdio, allow: ['fail', 'pay'], allowInSandbox: ['pay'] } };
  await finished(await start({ a: { model: 'default', tools } }, policy));
  expect(resultsOf(requests().at(-1)!)).toEqual([
    'Error: card [redacted] is blocked',
    expect.stringMatching(/@rate_limit of policy0 is used up/),
    expect.stringMatching(/forbidden by no-trial-pays/),
    expect.stringMatching(/the seat has no such tool/),
  ]);
  expect(server.calls().map(({ name }) => name)).toEqual(['fail']);
});

test("a rule that cannot be evaluated has Cedar's explanation in the log, and in no event", async () => {
  script([{ name: 'large', arguments: { chars: 99.5 } }]);
  const policy =
    '@id("limit") permit (principal, action, resource) when { context.args.chars < 5000 };';
  const runId = await start({ a: { model: 'default', tools: toolServer().stdio } }, policy);
  await finished(runId);
  const events = await eventsOf(runId, GUARD_EVENT);
  expect(events).toMatchObject([{ data: { reasons: ['limit cannot be evaluated'] } }]);
  expect(JSON.stringify(events)).not.toMatch(/decimal|\b99\.5/);
  await until(() => /denied large: limit cannot be evaluated \(.*decimal/.test(stack.output()));
});

test('a tool with an effect is called only by a live run, or with allowInSandbox', async () => {
  const server = toolServer();
  script([{ name: 'refund' }]);
  const seats = (more = {}) => ({ a: { model: 'default', tools: { ...server.stdio, ...more } } });
  async function fork(runId: string): Promise<string> {
    await finished(runId);
    const changes = { seats: { a: { prompt: 'Be brief.' } } };
    return (await call(stack, 'POST', `/runs/${runId}/fork`, changes)).body.runId;
  }
  async function resultIn(runId: string): Promise<string | undefined> {
    await finished(runId);
    return resultsOf(requests().at(-1)!)[0];
  }

  const sandbox = await start(seats(), 'permit (principal, action, resource);');
  expect(await resultIn(sandbox)).toMatch(/denied refund: .*not live.*allowInSandbox/);
  expect(await eventsOf(sandbox, GUARD_EVENT)).toMatchObject([{ type: 'policy.denied' }]);
  expect(await resultIn(await fork(sandbox))).toMatch(/not live/);
  expect(server.calls()).toEqual([]);

  expect(await resultIn(await fork(await start(seats(), undefined, 'live')))).toBe('refunded');
  expect(requests().at(-1)!.text).toContain('Be brief.');
  expect(await resultIn(await start(seats({ allowInSandbox: ['ref*'] })))).toBe('refunded');
  expect(server.calls().map(({ meta }) => meta['convene/live'])).toEqual([true, false]);
});

test("a retry repeats an absent seat's call under the same idempotency key", async () => {
  const server = toolServer();
  script([{ name: 'refund' }], async () => 'Not an answer.');
  const runId = await start({ a: { model: 'default', tools: server.stdio } }, undefined, 'live');
  expect(await finished(runId)).toMatchObject({ errorCode: 'PANEL_UNAVAILABLE' });
  await finished((await call(stack, 'POST', `/runs/${runId}/retry`, {})).body.runId);
  const keys = server.calls().map(({ meta }) => meta['convene/idempotencyKey']);
  expect(keys).toEqual([expect.any(String), keys[0]]);
});

test('a seat whose server is down is absent, and neither its model nor its fallback is asked', async () => {
  const { url } = await toolServer().http();
  script([]);
  const runId = await start({
    a: { model: 'default', fallback: 'default/b', tools: url, timeout: '1s' },
  });
  expect(await finished(runId)).toMatchObject({ errorCode: 'PANEL_UNAVAILABLE' });
  const [{ data }] = await eventsOf(runId, /^seat\.answered/);
  expect(data).toMatchObject({ status: 'absent', errorCode: 'TOOL_UNAVAILABLE' });
  expect(requests()).toEqual([]);
});

test("a fallback gets the first model's result, without a second call", async () => {
  const server = toolServer();
  models.respond(({ model, toolResults }) => {
    if (toolResults.length === 0) return { toolCalls: [lookUp('1')] };
    return model === 'b' ? ANSWER : { status: 400 };
  });
  const seat = { model: 'default/a', fallback: 'default/b', tools: server.stdio };
  expect((await finished(await start({ seat }))).decision.outcome).toBe('refund');
  expect(server.calls()).toHaveLength(1);
});

test('revoking a seat that has not answered fails the run', async () => {
  const server = toolServer();
  let release!: () => void;
  const revoked = new Promise<void>((resolve) => (release = resolve));
  models.respond(() => revoked.then(() => ({ toolCalls: [lookUp('1')] })));
  const runId = await start({ a: { model: 'default/revoked', tools: server.stdio } });
  await models.until((all) => all.length > 0);
  await call(stack, 'POST', `/runs/${runId}/participants/a/revoke`, {});
  release();
  expect(await finished(runId)).toMatchObject({ errorCode: 'PARTICIPANT_REVOKED' });
});

test('convene test replays a recording without the model or the server', async () => {
  script([{ name: 'look_up_order', arguments: { orderId: 'A-1' } }]);
  const file = 'panels/order-refund.yaml';
  expect(await convene(['test', '--record', file])).toMatch(/^exit 0[^]*Recorded 2 model calls/);
  writeFileSync(inPanels('orders-server.mjs'), 'process.exit(1)');
  expect(await convene(['test', file])).toMatch(/^exit 0[^]*Replayed/);
  expect(requests()).toHaveLength(2);
  const preview = await convene([
    'panel',
    'dry-run',
    file,
    '--set=orderId=1x',
    '--set=complaint=x',
  ]);
  expect(preview).toContain('at most 10 calls\norders: node ./orders-server.mjs');
});

test('a rate limit counts each call from before kill -9 once', async () => {
  const [server, slow] = [toolServer(), toolServer()];
  let hasRestarted = false;
  models.respond(({ model, toolResults: { length } }) => {
    if (model === 'slow') return { toolCalls: [{ name: 'hang' }] };
    if (length === 1 && !hasRestarted) return never();
    return length < 2 ? { toolCalls: [lookUp(`${length}`)] } : ANSWER;
  });
  const runId = await start(
    {
      a: { model: 'default', tools: server.stdio },
      b: { model: 'default/slow', tools: slow.stdio },
    },
    '@rate_limit("1/run") permit (principal, action, resource);',
  );
  const after = (count: number) =>
    requests().find(({ model, toolResults }) => model !== 'slow' && toolResults.length === count);
  const hangs = () => slow.calls().filter(({ name }) => name === 'hang').length;
  await until(() => after(1) && hangs() === 1);
  await stack.kill();
  hasRestarted = true;
  await stack.restart();

  expect(resultsOf(await until(() => after(2)))[1]).toMatch(/@rate_limit of policy0 is used up/);
  expect(server.calls()).toHaveLength(1);
  // The call in flight is the same call, so the limit lets it be sent again.
  await until(() => hangs() === 2);
  await call(stack, 'POST', `/runs/${runId}/cancel`, {});
  expect(await finished(runId)).toMatchObject({ status: 'cancelled' });
});

test('kill -9 ends the server and its child, and repeats no tool call and no answered model call', async () => {
  const [server, bank] = [toolServer(), toolServer()];
  const calls = [lookUp('1'), lookUp('1'), { name: 'start_child' }];
  let answer = never as () => Promise<string>;
  models.respond(({ model, toolResults }) => {
    const next = model === 'payer' ? { name: 'pay_slowly' } : calls[toolResults.length];
    return next ? { toolCalls: [next] } : answer();
  });
  const runId = await start({
    a: { model: 'default', tools: server.stdio, weight: 2 },
    payer: { model: 'default/payer', tools: { ...bank.stdio, allowInSandbox: ['*'] } },
  });
  const lastRequests = () => requests().filter(({ toolResults }) => toolResults.length === 3);
  await until(() => lastRequests().length > 0 && bank.calls().length > 0);
  const pids: number[] = JSON.parse(resultsOf(lastRequests()[0]!)[2]!);
  expect(pids.filter(isAlive)).toHaveLength(2);
  await stack.kill();
  await until(() => !pids.some(isAlive));

  answer = async () => ANSWER;
  await stack.restart();
  expect((await finished(runId)).decision.seats).toMatchObject([
    { status: 'answered' },
    { status: 'absent', reason: expect.stringMatching(/pay_slowly was interrupted/) },
  ]);
  expect(new Set(server.calls().map(({ meta }) => meta['convene/idempotencyKey'])).size).toBe(3);
  expect([server.calls().length, bank.calls().length]).toEqual([3, 1]);
  expect(requests().filter(({ state }) => state === 'answered')).toHaveLength(5);
  expect(lastRequests()[1]!.body).toEqual(lastRequests()[0]!.body);
  const events = await eventsOf(runId, GUARD_EVENT);
  expect(events.filter(({ data }) => data.sender === 'a')).toHaveLength(6);
  expect(verifyGuardChains(await allEvents(clientOf(stack), runId))).toMatchObject({
    problems: [],
    warnings: expect.not.arrayContaining([expect.stringMatching(/could be lost/)]),
  });
});
