// Each limit in docs/security.md, at its edge and just beyond, on a server with a capped heap.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { note } from '../../lib/run/observation';
import { observedSignal } from '../../lib/temporal/contract';
import { allEvents, call, clientOf, eventOf, runToEnd } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { addPanel, addQuorum, MIB, startCappedStack } from '../support/limits';
import { until } from '../support/processes';
import type { TestStack } from '../support/stack';

const agentsDir = path.join(mkdtempSync(path.join(tmpdir(), 'convene-limits-')), 'agents');
let stack: TestStack;
let quorum: string;

beforeAll(async () => {
  mkdirSync(path.join(agentsDir, 'manifests'), { recursive: true });
  stack = await startCappedStack({ AGENTS_DIR: agentsDir });
  quorum = addQuorum(stack, 2);
});
afterAll(async () => {
  await stack.stop();
  rmSync(path.dirname(agentsDir), { recursive: true });
});

const times = <T>(length: number, each: (i: number) => T) =>
  Array.from({ length }, (_, i) => each(i));
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);

/** `accepted`, or the reason for the refusal. */
async function post(route: string, body: string | Buffer | object): Promise<string> {
  const isRaw = typeof body === 'string' || Buffer.isBuffer(body);
  const init = { method: 'POST', body: isRaw ? body : JSON.stringify(body) } as RequestInit;
  const response = await fetch(stack.apiUrl + route, init);
  const { message, problems }: any = await response.json();
  return response.ok ? (problems?.[0]?.message ?? 'accepted') : message;
}

const compile = (options: Parameters<typeof addQuorum>[2], size = 2) =>
  post('/launch/compile', { scenarioRef: addQuorum(stack, size, options) });
const validate = (session: object) => post('/runs/validate', externalDescriptor(session));
const checkTable = (csv: string) => post(`/batches/check?scenarioRef=${quorum}`, csv);

/** Compiles a scenario that has `yaml` as a value, four levels deep. */
const compileWith = (yaml: string, files = {}) =>
  compile({ launch: { toolData: { a: 'HERE' } }, edit: (t) => t.replace('"HERE"', yaml), files });

function addAgent(id: string, code: string, manifestBytes = 0) {
  writeFileSync(path.join(agentsDir, `${id}.js`), code);
  const entrypoint = { type: 'node_file', value: `agents/${id}.js` };
  const manifest = JSON.stringify({ id, name: id, framework: 'custom', entrypoint });
  writeFileSync(path.join(agentsDir, `manifests/${id}.json`), manifest.padEnd(manifestBytes));
  return [
    { id: 'manager', role: 'release-manager', agentRef: 'release-manager-agent' },
    { id: 'reviewer-1', role: 'quality', agentRef: id },
  ];
}

test.each<[string, number, (size: number) => Promise<string>, RegExp]>([
  [
    'bytes of a body',
    MIB,
    (n) => post('/launch/compile', JSON.stringify({ scenarioRef: quorum }).padEnd(n)),
    /larger than 1048576 bytes/,
  ],
  [
    'levels of a body',
    64,
    (n) => post('/launch/compile', `{"scenarioRef":"${quorum}","inputs":{"a":${nested(n - 2)}}}`),
    /64 levels/,
  ],
  ["levels of a pack's file", 64, (n) => compileWith(nested(n - 4)), /64 levels/],
  [
    "levels of a backtest's row",
    64,
    (n) => checkTable(`{"note":"x","a":${nested(n - 1)}}`),
    /64 levels/,
  ],
  [
    'participants of a descriptor',
    1000,
    (n) => validate({ participants: times(n, (i) => ({ id: `p${i}` })) }),
    /participants.*1000/,
  ],
  ['participants of a scenario', 1000, (n) => compile({}, n), /participants.*1000/],
  ["ms of a descriptor's TTL", 86_400_000, (ttlMs) => validate({ ttlMs }), /ttlMs.*86400000/],
  ["ms of a scenario's TTL", 86_400_000, (ttlMs) => compile({ launch: { ttlMs } }), /24 h/],
  ["bytes of a pack's file", MIB, (n) => compile({ edit: (t) => t.padEnd(n) }), /is 1048576/],
  [
    'bytes of a manifest',
    MIB,
    (n) => compile({ launch: { participants: addAgent(`long-${n}`, '', n) } }),
    /is 1048576/,
  ],
  [
    // The compiled scenario, which has a lower limit, leaves the schema out.
    "times 64 KiB of a pack's expanded file",
    127,
    (n) => {
      const schema = `{"examples":[&a "${'x'.repeat(64 * 1024)}"${', *a '.repeat(n - 1)}],`;
      return compile({ edit: (t) => t.replace('"schema":{', `"schema":${schema}`) });
    },
    /grows past 8 MiB/,
  ],
  [
    'includes',
    200,
    (n) => {
      const files = Object.fromEntries(times(n, (i) => [`${i}.yaml`, 'x']));
      return compileWith(`[${times(n, (i) => `!include ${i}.yaml`).join(', ')}]`, files);
    },
    /at most 200/,
  ],
  [
    'levels of includes',
    16,
    (n) => {
      const files = times(n, (i) => [`${i}.yaml`, i < n - 1 ? `!include ${i + 1}.yaml` : 'x']);
      return compileWith('!include 0.yaml ', Object.fromEntries(files));
    },
    /more than 16 files deep/,
  ],
  [
    'bytes of a guard policy',
    128 * 1024,
    (n) => {
      const files = { 'guard.cedar': 'permit(principal, action, resource); //'.padEnd(n, 'x') };
      return compile({ launch: { guardPolicy: 'guard.cedar' }, files });
    },
    /is 131072/,
  ],
  ['bytes of a file input', 20 * MIB, (n) => post('/files', '%PDF-1.7'.padEnd(n)), /20971520/],
  [
    "columns of a backtest's file",
    500,
    (n) => checkTable(`note,${times(n - 1, (i) => `c${i}`).join()}\nx${',1'.repeat(n - 1)}`),
    /is 500/,
  ],
])('%s: %d are accepted, and one more is refused', async (_, limit, attempt, refusal) => {
  expect(await attempt(limit)).toBe('accepted');
  expect(await attempt(limit + 1)).toMatch(refusal);
});

test("an agent's output may have 8 MiB, of which the last 32 KiB are kept", async () => {
  async function runPrinting(bytes: number) {
    const code = `process.stdout.write('end'.padStart(${bytes}, 'x'), () => setTimeout(() => {}, 500))`;
    const launch = { participants: addAgent(`prints-${bytes}`, code) };
    return runToEnd(clientOf(stack), { scenarioRef: addQuorum(stack, 2, { launch }) });
  }
  const [within, beyond] = await Promise.all([8 * MIB, 8 * MIB + 1].map(runPrinting));
  expect(within!.errorMessage).toContain('exited without sending a message');
  expect(beyond!.errorMessage).toContain('flooded its output');
  const { body: artifacts } = await call(stack, 'GET', `/runs/${within!.id}/artifacts`);
  const { text } = artifacts.find(({ label }: any) => label === 'Output of reviewer-1').inline;
  expect(text).toBe(`[…]${'end'.padStart(32 * 1024, 'x')}`);
});

test('an event holds a payload of 32,768 characters, and a longer one is cut', async () => {
  const [client, direct] = [clientOf(stack), directClients(stack)];
  const { runId } = await client.startRun(externalDescriptor());
  await direct.start(runId, {});
  const proposal = (proposalId: string, length: number) => ({
    proposalId,
    option: 'x'.repeat(length - JSON.stringify({ proposalId, option: '' }).length),
  });
  const [within, beyond] = [proposal('p1', 32_768), proposal('p2', 32_769)];
  for (const each of [within, beyond]) await direct.send(runId, 'chair', 'Proposal', each);
  await direct.close();
  await eventOf(client, runId, ({ subject }) => subject.id === 'p2');
  await client.cancelRun(runId);

  const events = (await allEvents(client, runId)).filter(({ type }) => type === 'proposal.created');
  const lengths = events.map(({ data }: any) => data.decodedPayload.option.length);
  expect(lengths).toEqual([within.option.length, 500]);
});

describe('the size of a run', () => {
  const inputsOf = (length: number) => ({ note: 'x'.repeat(length) });
  const TOO_LARGE = /this run has \d+ bytes.*, and the limit is (1572864|1966080)/;
  /** The ways in differ by a label or some tags. */
  const MARGIN = 200;

  /** The longest `note` that compiles. */
  async function longestNote(scenarioRef: string): Promise<number> {
    const attempt = (n: number) => post('/launch/compile', { scenarioRef, inputs: inputsOf(n) });
    let [low, high] = [0, MIB];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((await attempt(middle)) === 'accepted') low = middle;
      else high = middle;
    }
    expect(await attempt(high)).toMatch(TOO_LARGE);
    return low;
  }

  async function expectDecided(route: string, body?: object): Promise<string> {
    const { body: started } = await call(stack, 'POST', route, body);
    expect(started).toHaveProperty('runId');
    expect(await clientOf(stack).finished(started.runId)).toMatchObject({ status: 'completed' });
    return started.runId;
  }

  test('has one limit on every way in, and a run at that limit finishes', async () => {
    const scenarioRef = quorum;
    const edge = await longestNote(scenarioRef);
    expect(edge).toBeGreaterThan(650_000);
    const [within, beyond] = [inputsOf(edge - MARGIN), inputsOf(edge + MARGIN)];
    const request = { scenarioRef, inputs: within };
    const descriptor = (await call(stack, 'POST', '/launch/compile', request)).body.runDescriptor;
    const metadata = { ...descriptor.session.metadata, inputs: beyond };
    const tooLarge = { ...descriptor, session: { ...descriptor.session, metadata } };
    const errorsOf = async (body: object) =>
      (await call(stack, 'POST', '/runs/validate', body)).body.errors;
    expect(await errorsOf(descriptor)).toEqual([]);
    expect(await errorsOf(tooLarge)).toEqual([expect.stringMatching(TOO_LARGE)]);

    const execution = { idempotencyKey: 'k'.repeat(255) };
    const runId = await expectDecided('/runs', { scenarioRef, inputs: inputsOf(edge), execution });
    const undecided = addQuorum(stack, 2, { launch: { kickoffTemplate: [] } });
    const { runId: cancelled } = await clientOf(stack).startRun({ scenarioRef: undecided });
    await clientOf(stack).cancelRun(cancelled);
    const schedule = { id: 'largest', scenarioRef, every: '1h', paused: true };
    const backtests = `/batches?scenarioRef=${scenarioRef}`;
    for (const [route, body] of [
      ['/runs', { scenarioRef, inputs: inputsOf(edge + 1) }],
      ['/runs', tooLarge],
      ['/schedules', { ...schedule, inputs: beyond }],
      [backtests, `note\n${beyond.note}`],
      [`/runs/${runId}/fork`, { inputs: beyond }],
      [`/runs/${runId}/clone`, { tags: times(10, (i) => `${i}`.repeat(100)) }],
      [`/runs/${cancelled}/retry`, { recompile: true, inputs: inputsOf(edge + 2 * MARGIN) }],
    ] as const)
      expect([route, await post(route, body)]).toEqual([route, expect.stringMatching(TOO_LARGE)]);

    expect(await post('/schedules', { ...schedule, inputs: within })).toBe('accepted');
    await expectDecided('/schedules/largest/trigger');
    await expectDecided('/runs', descriptor);
    await expectDecided(`/runs/${runId}/clone`);
    await expectDecided(`/runs/${runId}/fork`, { inputs: within });
    const { body: backtest } = await call(stack, 'POST', backtests, `note\n${within.note}`);
    const ended = await until(async () => {
      const { body } = await call(stack, 'GET', `/batches/${backtest.id}`);
      return body.status !== 'running' && body;
    });
    expect(ended.progress).toMatchObject({ completed: 1 });
  });

  test('at its limit leaves room to continue as new, and for a review', async () => {
    const panel = {
      inputs: { note: 'string' },
      seats: { judge: { rules: [{ outcome: 'pay' }] } },
      review: { when: 'true' },
    };
    const scenarioRef = addPanel(stack, 'large', panel);
    const [client, direct] = [clientOf(stack), directClients(stack)];
    const inputs = inputsOf(await longestNote(scenarioRef));
    const { runId } = await client.startRun({ scenarioRef, inputs });
    await eventOf(client, runId, 'review.requested');

    // The run remembers each note's key, and these are too many for one payload.
    const workflow = direct.temporal.workflow.getHandle(runId);
    const { runId: firstExecution } = await workflow.describe();
    for (let i = 0; i < 8; i += 1) {
      const event = { type: `filler.${i}`, subject: { kind: 'run', id: runId }, data: {} };
      await workflow.signal(observedSignal, [note(`${i}`.repeat(MIB), event)]);
      await eventOf(client, runId, event.type);
    }
    await until(async () => (await workflow.describe()).runId !== firstExecution);
    await direct.close();

    const answer = { outcome: 'hold', reason: '\u0001'.repeat(2000) };
    expect(await post(`/runs/${runId}/review`, answer)).toBe('accepted');
    expect((await client.finished(runId)).metadata.finalAction).toBe('hold');
  });
});

test("a fork's rule that would run for years leaves its seat absent, and the run decides", async () => {
  const pays = { rules: [{ outcome: 'pay' }] };
  const scenarioRef = addPanel(stack, 'forked', { seats: { a: pays, b: pays } });
  const client = clientOf(stack);
  const { id } = await runToEnd(client, { scenarioRef });
  const fork = (when: string) =>
    call(stack, 'POST', `/runs/${id}/fork`, {
      seats: { c: { rules: [{ when, outcome: 'hold' }] } },
    });

  const { body } = await fork(`'${'a'.repeat(80)}!'.matches('^(a+)+$')`);
  const answer = await eventOf(client, body.runId, ({ data }) => data.seat === 'c');
  expect(answer.data).toMatchObject({ status: 'absent', errorCode: 'RULE_FAILED' });
  expect((await client.finished(body.runId)).metadata.finalAction).toBe('pay');

  const room = 32 * 1024 - JSON.stringify([{ when: "'' == ''", outcome: 'hold' }]).length;
  expect((await fork(`'' == '${'x'.repeat(room)}'`)).body).toHaveProperty('runId');
  expect((await fork(`'' == '${'x'.repeat(room + 1)}'`)).body.message).toContain('limit is 32768');
});
