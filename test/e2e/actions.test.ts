import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { stringify } from 'yaml';
import { call, clientOf } from '../support/api';
import { describeInBrowser, useConsole } from '../support/browser';
import { startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const TOKEN = 'tok/3f9a1c7e5b2d4086';
const SLACK_PATH = 'B7c1d9e3f5a70246';
const TICKET = '../x?y#é ${SHOP_TOKEN}';

let stack: TestStack;
let shopUrl: string;
let panelCount = 0;

const received: { url: string; headers: IncomingHttpHeaders; body: string }[] = [];
const receivedAt = (name: string) => received.filter(({ url }) => url.startsWith(`/${name}/`));
/** By the path's first segment: the statuses to answer with, of which the last is repeated. */
const statuses: Record<string, (number | Promise<number> | 'reset' | 'endless' | 'stalled')[]> = {};

/** Echoes each request. */
const shop = createServer(async (req, res) => {
  const request = { url: req.url!, headers: req.headers, body: await text(req) };
  received.push(request);
  const queue = statuses[request.url.split('/')[1]!] ?? [200];
  const status = await (queue.length > 1 ? queue.shift()! : queue[0]!);
  const flood = (): unknown => res.write('x'.repeat(20_000), (error) => error || flood());
  if (status === 'reset') req.socket.destroy();
  else if (status === 'endless') flood();
  else if (status === 'stalled') res.write(`${'.'.repeat(50)}${TOKEN.slice(0, -1)}`);
  else res.writeHead(status, { location: '/moved/' }).end(JSON.stringify(request));
});

beforeAll(async () => {
  await new Promise<void>((resolve) => shop.listen(0, '127.0.0.1', resolve));
  shopUrl = `http://127.0.0.1:${(shop.address() as AddressInfo).port}`;
  const env = {
    SHOP_TOKEN: TOKEN,
    SLACK_URL: `${shopUrl}/slack/${SLACK_PATH}`,
    CONVENE_PUBLIC_URL: 'http://convene.test',
  };
  stack = await startTestStack({ env });
  mkdirSync(path.join(stack.projectDir, 'panels'), { recursive: true });
});
afterAll(async () => {
  await stack.stop();
  shop.close().closeAllConnections();
});

const postTo = (name: string, changes: object = {}) => ({
  post: `${shopUrl}/${name}/{{ inputs.ticket }}`,
  headers: { authorization: 'Bearer ${SHOP_TOKEN}' },
  ...changes,
});

function writePanel(refund: object, changes: object = {}): string {
  const name = `acting-${++panelCount}`;
  const panel = {
    question: 'Refund?',
    inputs: { ticket: { type: 'string', default: TICKET } },
    outcomes: { refund: { fields: { amount: 'number' } }, refuse: 'No claim' },
    seats: { policy: { rules: [{ outcome: 'refund', fields: { amount: 80 } }] } },
    then: { refuse: postTo('refused'), refund },
    ...changes,
  };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(panel));
  return `panels/${name}@1.0.0`;
}

const get = async (route: string) => (await call(stack, 'GET', route)).body;
const start = async (scenarioRef: string, mode = 'live'): Promise<string> =>
  (await call(stack, 'POST', '/runs', { scenarioRef, mode, inputs: {} })).body.runId;
const resend = ({ runId, id }: any) => call(stack, 'POST', `/runs/${runId}/actions/${id}/resend`);

async function actionsOnce(runId: string, holds: (action: any) => boolean): Promise<any[]> {
  let actions: any[] = [];
  await until(async () => {
    actions = await get(`/runs/${runId}/actions`);
    return actions.length > 0 && actions.every(holds);
  });
  return actions;
}
const settled = (runId: string) => actionsOnce(runId, ({ status }) => status !== 'pending');

async function convene(...args: string[]) {
  const command = startConvene(args, stack.env, stack.projectDir);
  return { code: await command.exited, output: command.output() };
}

test.concurrent('transient failures are retried with one key and one body', async () => {
  let answerWith!: (status: number) => void;
  statuses.flaky = ['reset', 503, new Promise((resolve) => (answerWith = resolve))];
  const body = { ticket: '{{ inputs.ticket }}', amount: '{{ decision.fields.amount }}' };
  const runId = await start(writePanel(postTo('flaky', { key: 'r-{{ inputs.ticket }}', body })));
  await actionsOnce(runId, ({ attemptCount }) => attemptCount > 0);
  expect((await get(`/runs/${runId}`)).failingDeliveries).toEqual([
    { kind: 'action', status: 'retrying', count: 1 },
  ]);
  expect((await call(stack, 'DELETE', `/runs/${runId}`)).status).toBe(409);

  answerWith(201);
  const [action] = await settled(runId);
  expect(action).toMatchObject({
    status: 'delivered',
    attempts: [{ error: expect.stringMatching(/connection failed/) }, { statusCode: 503 }, {}],
    request: { headers: { authorization: 'Bearer ${SHOP_TOKEN}' } },
    response: { statusCode: 201, body: expect.stringContaining('Bearer [redacted]') },
  });
  const [first] = receivedAt('flaky');
  expect(receivedAt('flaky')).toEqual([first, first, first]);
  expect(first).toMatchObject({
    url: `/flaky/${encodeURIComponent(TICKET)}`,
    headers: { authorization: `Bearer ${TOKEN}`, 'idempotency-key': action.idempotencyKey },
    body: JSON.stringify({ ticket: TICKET, amount: 80 }),
  });
  expect(await get(`/runs/${runId}`)).not.toHaveProperty('failingDeliveries');
});

test.concurrent('each action of a list has its own key and its own end', async () => {
  Object.assign(statuses, { bad: [422], away: [307], endless: ['endless'], stalled: ['stalled'] });
  const broken = postTo('broken', { body: '{{ decision.fields.amount / 0 }}' });
  const posts = ['bad', 'away', 'endless', 'stalled'].map((name) => postTo(name));
  const runId = await start(writePanel([...posts, broken]));
  const actions = await settled(runId);
  expect(actions).toMatchObject([
    { status: 'failed', attemptCount: 1, response: { statusCode: 422 } },
    { status: 'failed', lastError: expect.stringMatching(/Redirects are not followed/) },
    { status: 'delivered', response: { truncated: true } },
    { status: 'delivered', response: { truncated: true, body: expect.stringMatching(/^\.+$/) } },
    { status: 'failed', lastError: expect.stringMatching(/body cannot be evaluated.*zero/) },
  ]);
  expect(actions[2].response.body).toHaveLength(8192);
  expect(new Set(actions.slice(0, 4).map((action) => action.idempotencyKey)).size).toBe(4);
  expect(['moved', 'broken', 'refused'].flatMap(receivedAt)).toEqual([]);
  expect(JSON.parse(receivedAt('bad')[0]!.body)).toMatchObject({
    runId,
    inputs: { ticket: TICKET },
    decision: { outcome: 'refund', fields: { amount: 80 }, basis: 'vote' },
  });
});

test.concurrent('a missing variable is reported everywhere, and a resend then works', async () => {
  const runId = await start(writePanel(postTo('late', { headers: { 'x-key': '${LATE_KEY}' } })));
  const [action] = await settled(runId);
  expect(action).toMatchObject({ status: 'failed', lastError: expect.stringMatching(/^LATE_KEY/) });
  expect(await get('/metrics')).toMatch(
    /failing_deliveries\{kind="action",status="failed"\} [1-9]/,
  );
  expect((await convene('runs', 'list', '--search', runId)).output).toContain('1 action failed');
  expect(stack.output()).toMatch(/LATE_KEY is not set.*"msg":"action failed"/);

  appendFileSync(path.join(stack.projectDir, '.env'), 'LATE_KEY=late-value\n');
  expect(await convene('runs', 'resend', runId)).toMatchObject({ code: 0 });
  expect(receivedAt('late')).toMatchObject([
    { headers: { 'x-key': 'late-value', 'idempotency-key': action.idempotencyKey } },
  ]);
  expect((await get(`/audit?resourceId=${runId}&action=run.resend`)).data).toMatchObject([
    { details: { actionId: action.id } },
  ]);
});

test.concurrent('convene runs skip gives up a failed or a pending action for good', async () => {
  Object.assign(statuses, { gone: [404], down: [503] });
  const runId = await start(writePanel([postTo('gone'), postTo('down')]));
  const actions = await actionsOnce(runId, ({ attemptCount }) => attemptCount > 0);
  const [failed, pending] = ['failed', 'pending'].map((status) =>
    actions.find((action) => action.status === status),
  );
  const refusal = (text: string) => ({ code: 1, output: expect.stringContaining(text) });

  const unclear = await convene('runs', 'skip', runId);
  expect(unclear).toEqual(refusal('The run has 2 failed or pending actions.'));
  expect(unclear.output).toContain(`${failed.id}  failed  POST ${shopUrl}/gone/`);
  expect(await convene('runs', 'skip', runId, 'nope')).toEqual(
    refusal('no actions whose id starts with "nope"'),
  );

  expect(await convene('runs', 'skip', runId, failed.id.slice(0, 8))).toEqual({
    code: 0,
    output: expect.stringMatching(/\/gone\/.*\n +Status +skipped/),
  });
  const { output } = await convene('runs', 'skip', runId, '--json');
  expect(JSON.parse(output)).toMatchObject({ id: pending.id, status: 'skipped' });
  expect((await get(`/audit?resourceId=${runId}&action=run.skip`)).data).toHaveLength(2);
  expect(await convene('runs', 'resend', runId, failed.id)).toEqual(refusal('is never sent'));
  expect(receivedAt('gone')).toHaveLength(1);
});

test.concurrent('a sandbox run shows what it would send, and cannot be made to send', async () => {
  const { code, output } = await convene('run', writePanel(postTo('sandbox')));
  expect(code).toBe(0);
  expect(output).toMatch(/Outcome[^]*POST http:.*\/sandbox\/[^]*skipped[^]*"amount":80/);
  const [action] = await settled(/Run (\S+)/.exec(output)![1]!);
  expect((await resend(action)).status).toBe(409);
  expect(receivedAt('sandbox')).toEqual([]);
});

test.concurrent(
  "a review's end skips its pending notification, and acts as corrected",
  async () => {
    statuses.down = [500];
    const review = { notify: [{ slack: '${SLACK_URL}' }, { slack: `${shopUrl}/down/` }] };
    const action = postTo('reviewed', { body: '{{ decision.fields }}' });
    const runId = await start(writePanel(action, { review }));
    const [told, retrying] = await actionsOnce(runId, ({ attemptCount }) => attemptCount > 0);
    expect([told.status, retrying.status]).toEqual(['delivered', 'pending']);
    const [link] = /http:\/\/convene\.test[^"|>\s]+/.exec(receivedAt('slack')[0]!.body)!;
    expect(JSON.stringify(told)).not.toContain(link.slice(-20));
    expect(receivedAt('reviewed')).toEqual([]);

    await call(stack, 'POST', `/runs/${runId}/review`, {
      outcome: 'refund',
      fields: { amount: 5 },
    });
    await clientOf(stack).finished(runId);
    expect((await settled(runId)).map(({ kind, status }) => `${kind} ${status}`)).toEqual([
      'notification delivered',
      'notification skipped',
      'action delivered',
    ]);
    expect(receivedAt('reviewed')).toMatchObject([{ body: '{"amount":5}' }]);
    expect((await resend(told)).status).toBe(409);
  },
);

describeInBrowser('the console', () => {
  const ui = useConsole('');

  test("a run's page shows a failed action and a failing webhook, and resends", async () => {
    Object.assign(statuses, { console: [400, 200], hook: [500] });
    const webhook = { url: `${shopUrl}/hook/`, secret: 'secret', events: ['run.completed'] };
    const { id: webhookId } = (await call(stack, 'POST', '/webhooks', webhook)).body;
    const runId = await start(writePanel(postTo('console')));
    await ui.open(`runs/${runId}`, stack.apiUrl);
    await ui.see(/1 action failed, 1 webhook delivery retrying/);
    await ui.check();
    await ui.button('Resend', ui.region('Actions')).click();
    await ui.button('Send it again').click();
    await ui.see(/^Delivered$/, ui.region('Actions'));
    expect((await get(`/runs/${runId}`)).failingDeliveries).toEqual([
      { kind: 'webhook', status: 'retrying', count: 1, webhookId },
    ]);
    await stack.process().waitFor(/webhook failed; will try again/);
  });
});

test("no secret is in the log, the store or Temporal's histories", () => {
  const files = readdirSync(stack.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(path.join(entry.parentPath, entry.name), 'latin1'));
  const everything = [stack.output(), ...files].join('');
  for (const present of ['deliverAction', '[redacted]'])
    expect(everything.includes(present)).toBe(true);
  expect([TOKEN.slice(4, -1), SLACK_PATH].filter((each) => everything.includes(each))).toEqual([]);
});
