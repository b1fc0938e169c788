import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'csv-parse/sync';
import { parse as parseYaml, stringify } from 'yaml';
import { describeEstimate } from '../../lib/run/backtest-cost';
import { call, clientOf } from '../support/api';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';
import { startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

let server: ModelServer;
let stack: TestStack;
let panelCount = 0;

/** At the prices below, each reply costs a cent. */
const usage = { input: 5000, output: 5000 };
const price = { input: 1, output: 1 };
const cents = (count: number) => expect.closeTo(count / 100, 9);
const says = (outcome: string, delayMs = 0): Reply => {
  const text = JSON.stringify({ outcome, reason: 'Because.', fields: { amount: 20 } });
  return { text, usage, delayMs };
};
const never = () => new Promise<never>(() => undefined);

function write(file: string, content: string): string {
  writeFileSync(path.join(stack.projectDir, file), content);
  return path.join(stack.projectDir, file);
}

beforeAll(async () => {
  server = await startModelServer({ apiKey: null });
  stack = await startTestStack({ env: { CONVENE_MAX_RUNS: '3' } });
  mkdirSync(path.join(stack.projectDir, 'panels'), { recursive: true });
  const local = { baseUrl: `${server.url}/v1`, prices: { a: price, b: price } };
  write('models.yaml', stringify({ providers: { local } }));
});
afterAll(() => Promise.all([stack.stop(), server.close()]));

/** Each seat's model has the seat's name. */
function script(reply: (seat: string, n: number) => Reply | Promise<Reply>): void {
  server.requests.splice(0);
  server.respond(({ model, text }) => reply(model, numberIn(text)));
}
const numberIn = (text: string) => Number(/"n": (\d+)/.exec(text)![1]);
const asked = () => server.requests.map(({ model, text }) => model + numberIn(text)).sort();

const [a, b] = [{ model: 'local/a' }, { model: 'local/b' }];
function writePanel(changes: object = {}): string {
  const panel = {
    question: 'Refund?',
    inputs: { n: 'number', note: { type: 'string', optional: true } },
    outcomes: { refund: { fields: { amount: 'number' } }, deny: 'No refund' },
    seats: { a },
    ...changes,
  };
  write(`panels/p${++panelCount}.yaml`, stringify(panel));
  return `panels/p${panelCount}@1.0.0`;
}

const get = async (route: string) => (await call(stack, 'GET', route)).body;
const upload = (route: string, query: Record<string, string>, file: string) =>
  call(stack, 'POST', `${route}?${new URLSearchParams(query)}`, file, {
    'content-type': 'text/csv',
  });
const start = async (scenarioRef: string, file: string, query = {}): Promise<string> =>
  (await upload('/batches', { scenarioRef, ...query }, file)).body.id;
const numbers = (count: number) => ['n', ...Array(count).keys()].join('\n');
const ended = (id: string) =>
  until(async () => {
    const backtest = await get(`/batches/${id}`);
    return backtest.status !== 'running' && backtest;
  });
async function cancel(id: string) {
  await call(stack, 'POST', `/batches/${id}/cancel`);
  return ended(id);
}
async function convene(...args: string[]) {
  const command = startConvene(['backtest', ...args], stack.env, stack.projectDir);
  return { code: await command.exited, output: command.output() };
}

test('an estimate explains tokens only if a model would be called', async () => {
  const estimateOf = async (changes: object) =>
    describeEstimate(
      (await upload('/batches/check', { scenarioRef: writePanel(changes) }, numbers(2))).body
        .estimate,
    );
  expect(await estimateOf({ seats: { c: { rules: [{ outcome: 'deny' }] } } })).toBe(
    'Estimated cost: $0.00. Rules alone decide.',
  );
  expect(await estimateOf({ rules: [{ when: 'inputs.n < 5', outcome: 'deny' }] })).toBe(
    'Estimated cost: $0.00. From 2 of 2 rows. Rules or recorded answers decide all of those.',
  );
  expect(await estimateOf({})).toContain('token');
});

test("a row keeps its seats, fields and need of a review after its run's deletion", async () => {
  script((seat, n) => says(seat === 'b' && n === 2 ? 'deny' : 'refund', 30));
  const panel = writePanel({
    rules: [{ when: 'inputs.n == 3', outcome: 'deny' }],
    seats: { a, b, c: { rules: [{ outcome: 'refund', fields: { amount: 20 } }] } },
    decide: { by: 'unanimous', rounds: 2 },
    review: { when: "decision.outcome == 'refund'" },
  });
  const file = write('cases.csv', 'n,expected,Expected amount\n1,refund,$20\n2,refund,\n3,deny,');
  const { code, output } = await convene(panel, file);
  expect(code).toBe(0);
  expect(output).toMatch(/Estimated cost: about \$0\.001\d*\. From 3 of 3 rows/);
  expect(output).toMatch(/Rows that would need a review: 2\n.*\n2 +1 +refund\n3 +2 +-/);
  expect(output).toContain('Spent: $0.06.');

  const id = /^Backtest (\S+)$/m.exec(output)![1]!;
  for (const run of (await get(`/runs?batchId=${id}`)).data)
    expect((await call(stack, 'DELETE', `/runs/${run.id}`)).status).toBe(204);
  expect((await get(`/batches/${id}`)).summary.templates[0].needsReview).toBe(1);
  expect((await get(`/batches/${id}/rows`)).data).toMatchObject([
    { expectedFields: { amount: 20 }, results: [{ fields: { amount: 20 }, needsReview: true }] },
    { results: [{ error: expect.stringMatching(/^NO_AGREEMENT/) }] },
    { results: [{ decision: 'deny', basis: 'rule' }] },
  ]);
  const csv = await (await fetch(`${stack.apiUrl}/batches/${id}/result.csv`)).text();
  expect(parse(csv, { bom: true, columns: true })).toMatchObject([
    { 'decision.amount': '20', needsReview: 'true' },
    { 'decision.amount': '', needsReview: 'true' },
    { 'decision.amount': '', needsReview: 'false' },
  ]);
  // A seat's cost leaves out the second round of the row that failed.
  const scores = await get(`/batches/${id}/scores`);
  expect(scores).toMatchObject({
    panel: { agreed: 2, costUsd: cents(6), fields: [{ field: 'amount', agreed: 1 }] },
    seats: [
      { seat: 'a', agreed: 2, compared: 2, costUsd: cents(2) },
      { seat: 'b', agreed: 1, compared: 2, costUsd: cents(2) },
      { seat: 'c', agreed: 2, compared: 2, costUsd: 0 },
    ],
  });
  expect(scores.seats[0].medianMs).toBeGreaterThanOrEqual(25);
});

test('--reuse pays only for an edited seat, an absent seat and a new row', async () => {
  script((seat, n) => (seat === 'a' && n === 2 ? { status: 400 } : says('refund', 30)));
  const first = await start(writePanel({ seats: { a, b } }), 'n,note\n1,x\n2,y');
  await ended(first);

  script(() => says('refund'));
  const edited = writePanel({ seats: { a, b: { ...b, prompt: 'Be strict.' } } });
  const moved = 'note,n,expected\nz,3,\ny,2,\nx,1,refund';
  const second = await ended(await start(edited, moved, { reuse: first }));
  expect(asked()).toEqual(['a2', 'a3', 'b1', 'b2', 'b3']);
  expect(second.cost).toMatchObject({ spentUsd: cents(5), savedUsd: cents(1) });
  expect(second.notes).toContain(`Rows with the inputs of a row in backtest ${first}: 2 of 3.`);

  script(() => says('refund'));
  const third = await ended(await start(edited, moved, { reuse: second.id }));
  expect(asked()).toEqual([]);
  expect(third).toMatchObject({ estimate: { usd: 0 }, cost: { spentUsd: 0, savedUsd: cents(6) } });
  const [seat] = (await get(`/batches/${third.id}/scores`)).seats;
  expect(seat.costUsd).toEqual(cents(1));
  expect(seat.medianMs).toBeGreaterThanOrEqual(25);

  const unknown = { scenarioRef: edited, reuse: '00000000-0000-4000-8000-000000000000' };
  expect((await upload('/batches', unknown, moved)).status).toBe(404);
});

test('--reuse does not pay again for a seat that does not see a new column', async () => {
  script(() => says('deny'));
  const seats = { a: { ...a, sees: ['n'] }, b };
  const first = await start(writePanel({ seats }), numbers(2));
  await ended(first);
  script(() => says('deny'));
  await ended(await start(writePanel({ seats }), 'n,note\n1,x\n0,y', { reuse: first }));
  expect(asked()).toEqual(['b0', 'b1']);
});

test('advice, once pasted, decides as it said with no further call', async () => {
  const expected = (n: number) => (n % 2 ? 'deny' : 'refund');
  script((seat, n) => says(seat === 'a' ? expected(n) : 'refund'));
  const settings = { seats: { a, b }, decide: { by: 'unanimous', otherwise: 'deny' } };
  const rows = [...Array(6).keys()].map((n) => `${n},${expected(n)}`);
  const file = ['n,expected', ...rows].join('\n');
  const first = await start(writePanel(settings), file);
  await ended(first);

  const { output } = await convene('advise', first.slice(0, 8), '--errors', 'deny:refund=5');
  expect(output).toMatch(/^a +alone +3\/3 +100%.* 0\.00 +\$0\.01 +recommended$/m);
  const { recommended } = await get(`/batches/${first}/advice`);
  expect(output).toContain(recommended.yaml.trimEnd());

  script(() => says('deny'));
  const second = await start(writePanel(parseYaml(recommended.yaml)), file, { reuse: first });
  await ended(second);
  expect(asked()).toEqual([]);
  expect((await get(`/batches/${second}/scores`)).panel).toMatchObject({
    agreed: 6,
    costUsd: cents(6),
  });
  expect(await get(`/batches/${second}/comparison?with=${first}`)).toMatchObject({
    rows: 6,
    pValue: 1,
  });
});

test('a code seat whose reply is reused counts at the price of its first calls', async () => {
  script(() => says('refund'));
  mkdirSync(path.join(stack.projectDir, 'panels/code'));
  write(
    'panels/code/seat.js',
    `exports.answer = async ({ inputs }) => {
      const content = JSON.stringify(inputs, null, 2);
      await fetch(process.env.OPENAI_BASE_URL + '/chat/completions', {
        method: 'POST',
        headers: { authorization: 'Bearer ' + process.env.OPENAI_API_KEY, 'content-type': 'application/json' },
        body: JSON.stringify({ model: 'local/b', messages: [{ role: 'user', content }] }),
      });
      return { outcome: 'deny', reason: 'No.' };
    };`,
  );
  const panel = writePanel({ seats: { own: { code: './code/seat.js' } } });
  const first = await ended(await start(panel, 'n,expected\n1,deny'));
  expect(first.estimate).toMatchObject({ usd: null, unpricedSeats: ['own'] });
  const second = await ended(await start(panel, 'n,expected\n1,deny', { reuse: first.id }));
  expect(asked()).toEqual(['b1']);
  expect(second.cost).toMatchObject({ spentUsd: 0, savedUsd: cents(1) });
  expect((await get(`/batches/${second.id}/scores`)).seats[0].costUsd).toEqual(cents(1));
});

test('a spent budget starts no further row, and a retry runs the rest', async () => {
  script(() => says('refund'));
  const query = { budgetUsd: '0.005', concurrency: '1' };
  const id = await start(writePanel({ seats: { a, b } }), numbers(4), query);
  expect(await ended(id)).toMatchObject({
    status: 'cancelled',
    progress: { completed: 1, cancelled: 3 },
    cost: { spentUsd: cents(2), isBudgetSpent: true },
  });
  await call(stack, 'POST', `/batches/${id}/retry`);
  expect((await ended(id)).progress).toMatchObject({ completed: 2, cancelled: 2 });
  expect(await convene('retry', id, '--budget', '1')).toEqual({
    code: 0,
    output: expect.stringContaining('Spent: $0.08. Budget: $1.00 for each attempt.'),
  });

  expect((await convene('delete', id)).code).toBe(0);
  expect((await call(stack, 'GET', `/batches/${id}`)).status).toBe(404);
  expect((await get(`/runs?batchId=${id}`)).data).toEqual([]);
  expect((await get('/audit?action=batch.delete')).data).toMatchObject([{ resourceId: id }]);
});

test('a slow row holds up no others, and a cancel reaches a lane that continued as new', async () => {
  script(never);
  const rules = [{ when: 'inputs.n > 0 && inputs.n < 26', outcome: 'deny' }];
  const id = await start(writePanel({ rules }), numbers(28), { concurrency: '2' });
  await server.until((requests) => requests.length === 2);
  expect(asked()).toEqual(['a0', 'a26']);
  expect((await call(stack, 'DELETE', `/batches/${id}`)).status).toBe(409);
  expect((await cancel(id)).progress).toMatchObject({ completed: 25, cancelled: 3 });
});

test('backtests leave a slot for a single run', async () => {
  script((_, n) => (n === 99 ? says('refund') : never()));
  const [scenarioRef, client] = [writePanel(), clientOf(stack)];
  const ids = [await start(scenarioRef, numbers(3)), await start(scenarioRef, numbers(2))];
  await until(async () => (await get('/runs?status=queued')).data.length === 3);
  await server.until((requests) => requests.length === 2);

  const { runId: slow } = await client.startRun({ scenarioRef, inputs: { n: 98 } });
  await server.until(() => asked().includes('a98'));
  const { runId: next } = await client.startRun({ scenarioRef, inputs: { n: 99 } });
  await call(stack, 'POST', `/runs/${slow}/cancel`);
  expect(await client.finished(next)).toMatchObject({ status: 'completed' });
  expect(asked()).toHaveLength(4);
  await Promise.all(ids.map(cancel));
});

test('a backtest survives a kill, and leaves room for a single run on a worker with one slot', async () => {
  script((_, n) => (n < 2 ? says('refund') : never()));
  const scenarioRef = writePanel();
  const id = await start(scenarioRef, numbers(5), { concurrency: '2' });
  await server.until((requests) => requests.length === 4);
  await stack.kill();

  let release!: (reply: Reply) => void;
  const held = new Promise<Reply>((resolve) => (release = resolve));
  script((_, n) => (n === 99 ? says('refund') : held));
  stack.env.CONVENE_MAX_RUNS = '1';
  await stack.restart();
  await server.until((requests) => requests.length === 1);
  const { runId } = await clientOf(stack).startRun({ scenarioRef, inputs: { n: 99 } });
  expect(await clientOf(stack).finished(runId)).toMatchObject({ status: 'completed' });

  release(says('refund'));
  expect(await ended(id)).toMatchObject({
    status: 'completed',
    progress: { completed: 5 },
    cost: { spentUsd: cents(5) },
  });
  expect(asked()).toEqual(['a2', 'a3', 'a4', 'a99']);
  expect((await get(`/runs?batchId=${id}`)).data).toHaveLength(5);
});
