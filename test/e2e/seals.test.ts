import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { createLocalJWKSet, flattenedVerify } from 'jose';
import { stringify } from 'yaml';
import { readExport } from '../../lib/audit/export-file';
import { verifyExport } from '../../lib/audit/receipts/verify';
import { checkOutcome } from '../../lib/audit/seal/outcome';
import { advanceProgress, initialProgress } from '../../lib/run/progress';
import { call, clientOf, eventOf } from '../support/api';
import { altered, placesIn, whileChanged, type Place } from '../support/export-leaves';
import { startModelServer, type ModelServer } from '../support/model-server';
import { person, startSignOff, variantOf, voteOn } from '../support/people';
import { newPng } from '../support/photo-panel';
import { startConvene } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const PROMPT = 'Apply the confidential policy.';
const TOKEN = 'literal-token';

let server: ModelServer;
let stack: TestStack;
let keys: any;
/** A panel with a model, a file and a review. */
let panel: any;
/** A pack with a person's ballot. */
let pack: any;
let panelCount = 0;

const get = async (route: string) => (await call(stack, 'GET', route)).body;
const exportOf = (runId: string, query = 'includeRaw=true') =>
  get(`/runs/${runId}/export?${query}`);
const problemsOf = (exported: any, keySet = keys): string =>
  Object.values(verifyExport(exported, keySet).checks).flat().join('\n');
const chooses = (outcome: string, amount?: number) => ({
  rules: [{ outcome, fields: amount && { amount } }],
});

function changed(exported: any, change: (copy: any) => unknown): any {
  const copy = JSON.parse(JSON.stringify(exported));
  change(copy);
  return copy;
}

function saved(name: string, text: string): string {
  writeFileSync(path.join(stack.dataDir, name), text);
  return path.join(stack.dataDir, name);
}

async function decide(changes: object, inputs = {}, review?: object): Promise<any> {
  const name = `sealed-${++panelCount}`;
  const file = {
    question: 'Refund?',
    inputs: { value: 'number', photo: { type: 'file', optional: true } },
    outcomes: { refund: { fields: { amount: 'number' } }, replace: 'Send another', hold: 'Wait' },
    seats: { a: chooses('refund', 80), b: chooses('refund', 60), c: chooses('replace') },
    ...changes,
  };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(file));
  const client = clientOf(stack);
  const scenarioRef = `panels/${name}@1.0.0`;
  const { runId } = await client.startRun({ scenarioRef, inputs: { value: 80, ...inputs } });
  if (review) {
    await eventOf(client, runId, 'review.requested');
    await call(stack, 'POST', `/runs/${runId}/review`, review);
  }
  await eventOf(client, runId, 'run.completed');
  return exportOf(runId);
}

async function reviewedPanel(): Promise<any> {
  const upload = await fetch(`${stack.apiUrl}/files?name=broken.png`, {
    method: 'POST',
    headers: { 'content-type': 'application/octet-stream' },
    body: new Uint8Array(newPng()),
  });
  const changes = {
    seats: { a: { model: 'default/a', prompt: PROMPT } },
    review: {},
    then: { hold: { post: `${server.url}/${TOKEN}`, headers: { authorization: TOKEN } } },
  };
  const review = { outcome: 'refund', fields: { amount: 50 }, reason: 'Partly used.' };
  return decide(changes, { photo: await upload.json() }, review);
}

async function signedOff(): Promise<any> {
  const scenarioRef = variantOf(stack, 'operations/release-approval', 'owned', (launch) =>
    launch.participants.push(person('owner')),
  );
  const inputs = { requiredApprovals: 3 };
  const runId = await startSignOff(clientOf(stack), { scenarioRef, inputs });
  await voteOn(stack, runId, { vote: 'approve', reason: 'Tested.' }, 'owner');
  await eventOf(clientOf(stack), runId, 'run.completed');
  return exportOf(runId);
}

beforeAll(async () => {
  const answer = JSON.stringify({ outcome: 'refund', reason: 'Broken.', fields: { amount: 80 } });
  server = await startModelServer({
    apiKey: null,
    respond: ({ model }) => (model === 'silent' ? new Promise<never>(() => undefined) : answer),
  });
  stack = await startTestStack({ env: { CONVENE_MODEL_BASE_URL: `${server.url}/v1` } });
  mkdirSync(path.join(stack.projectDir, 'panels'), { recursive: true });
  keys = await get('/.well-known/receipt-keys.json');
  [panel, pack] = await Promise.all([reviewedPanel(), signedOff()]);
});
afterAll(() => Promise.all([stack.stop(), server.close()]));

test('keys saved beforehand verify both signatures of a run that has just ended', async () => {
  const photo = panel.sealedCase.header.plan.scenario.inputs.photo;
  expect(verifyExport(panel, keys)).toMatchObject({
    verified: true,
    checks: { signature: [], seal: [], contents: [], copies: [], outcome: [] },
    sealed: { action: 'refund', files: [{ input: 'photo', sha256: photo.sha256 }] },
  });
  expect(JSON.stringify(panel)).not.toContain(TOKEN);
  expect(problemsOf(pack)).toBe('');
  expect(pack.sealedCase.ballots).toMatchObject([{ vote: 'approve', castBy: 'anonymous' }]);

  const { jws, ...body } = await get(`/runs/${pack.run.id}/seal`);
  expect({ jws, ...body }).toEqual(pack.seal);
  const [header, , signature] = jws.split('.');
  const payload = Buffer.from(canonicalize(body)!).toString('base64url');
  const keySet = createLocalJWKSet({ keys: keys.sealKeys });
  const { protectedHeader } = await flattenedVerify(
    { protected: header, payload, signature },
    keySet,
  );
  expect(protectedHeader.alg).toBe('EdDSA');
});

/** The only values that can change. Artifacts count here only if no event names them. */
const UNSIGNED = /^(exportedAt|artifacts\.\*\..*|sealedCase\.options\.hidePrompts)$/;

test('every altered value fails, as does any that is removed or added', () => {
  const passed = new Set<string>();
  function attempt(exported: any, { parent, path }: Place, change: () => unknown): void {
    if (whileChanged(parent, change, () => verifyExport(exported, keys).verified)) passed.add(path);
  }
  const sample = (places: Place[], numRuns: number) =>
    fc.sample(fc.constantFrom(...places), { seed: 18, numRuns });
  const leavesOf = (exported: any) => placesIn(exported).filter(({ isLeaf }) => isLeaf);
  const seeds = fc.sample(fc.nat(), { seed: 18, numRuns: 100 });
  const alter = (exported: any, leaves: Place[]) => {
    for (const [index, place] of leaves.entries()) {
      const { parent, key } = place;
      attempt(exported, place, () => (parent[key] = altered(parent[key], seeds[index % 100]!)));
    }
  };

  expect(leavesOf(panel).length).toBeGreaterThan(1000);
  alter(panel, leavesOf(panel));
  for (const place of sample(placesIn(panel), 100)) {
    const { parent, key } = place;
    const isList = Array.isArray(parent);
    attempt(panel, place, () => (isList ? parent.splice(+key, 1) : delete parent[key]));
    attempt(panel, place, () => (isList ? parent.push(parent[+key]) : (parent.added = 1)));
  }
  expect([...passed]).toEqual(['exportedAt']);

  alter(pack, sample(leavesOf(pack), 60));
  expect([...passed].filter((each) => !UNSIGNED.test(each))).toEqual([]);
  expect(problemsOf(panel) + problemsOf(pack)).toBe('');
});

const dataOf = (copy: any, type: string) =>
  copy.canonicalEvents.find((event: any) => event.type === type).data;

test.each<[string, (copy: any) => unknown]>([
  ['The inputs', (copy) => (copy.sealedCase.header.plan.scenario.inputs.photo.sha256 = '0')],
  ['The pinned definition', (copy) => (copy.sealedCase.header.plan.scenario.panel.question = '')],
  ["The seats' answers", (copy) => (dataOf(copy, 'seat.answered').outcome = 'hold')],
  ['its reviewer', (copy) => (dataOf(copy, 'review.answered').by = 'admin')],
  ['usage or cost', (copy) => (copy.modelCalls[0].costUsd = 0)],
  ['its reply', (copy) => delete copy.modelCalls[0].reply],
  ['removed from the export', (copy) => copy.lateModelCalls.push(copy.modelCalls.pop())],
  ["The runtime's receipt", (copy) => (copy.receipt = null)],
  ['run.decision.seats.0.reason', (copy) => (copy.run.decision.seats[0].reason = '')],
  ['rawEvents.0', (copy) => (copy.rawEvents = [])],
  ['still has its sealedCase', (copy) => delete copy.seal],
  ['has sealed every run since', (copy) => (copy.seal = copy.sealedCase = null)],
  ["The run's ids", (copy) => (copy.seal = pack.seal)],
])('a failure names its part: %s', (part, change) => {
  expect(problemsOf(changed(panel, change))).toContain(part);
});

test("a ballot's caster is signed, and neither kind of key passes for the other", () => {
  const recast = changed(pack, (copy) => (copy.sealedCase.ballots[0].castBy = 'admin'));
  expect(problemsOf(recast)).toContain('who cast them');
  expect(verifyExport(pack, { keys: keys.sealKeys, sealKeys: keys.keys }).checks).toMatchObject({
    signature: [expect.stringContaining('not among the trusted')],
    seal: [expect.stringContaining('not among the trusted')],
  });
  expect(problemsOf({ ...pack, ...keys }, { keys: keys.keys })).toContain('no seal keys');
});

test('every form of export verifies, in any layout, and an added line does not', async () => {
  const { id } = panel.run;
  await call(stack, 'POST', `/runs/${id}/artifacts`, { kind: 'report', label: 'Later' });
  expect((await call(stack, 'POST', `/runs/${id}/archive`)).body.archivedAt).not.toBeNull();
  const linesOf = async (route: string) => (await fetch(stack.apiUrl + route)).text();
  const lines = await linesOf(`/runs/${id}/export/stream?includeRaw=true`);
  const cutLines = await linesOf(`/runs/${id}/export?format=jsonl&eventLimit=3`);
  const forms = [
    await exportOf(id, 'eventLimit=2&includeRaw=true'),
    await exportOf(id, 'includeCanonical=false'),
    ...(await call(stack, 'POST', '/runs/batch/export', { runIds: [id] })).body,
    readExport(saved('whole.jsonl', lines)),
    readExport(saved('cut.jsonl', cutLines)),
    ...[panel, pack].map((each) => JSON.parse(canonicalize(each)!)),
  ];
  expect(forms.map((form) => problemsOf(form)).join('')).toBe('');
  expect(verifyExport(forms[0], keys).notCovered).toEqual([
    expect.stringContaining('action'),
    expect.stringContaining('attachments'),
  ]);
  const added = saved('added.jsonl', `${lines}{"type":"vote"}\n`);
  expect(problemsOf(readExport(added))).toContain('unknownLines');
});

test('the outcome is worked out again, for every way of deciding', async () => {
  const [silent, model] = [{ model: 'default/silent' }, { model: 'default/a' }];
  const persuaded = {
    rules: [{ when: 'round == 1', outcome: 'hold' }, ...chooses('replace').rules],
  };
  const split = { a: model, b: chooses('replace'), c: chooses('replace') };
  const ways = await Promise.all([
    decide({ rules: [{ when: 'inputs.value > 5', outcome: 'hold' }] }),
    decide({ decide: { ask: 'as-needed' } }),
    decide({ decide: { ask: 'first' }, seats: { a: model, b: model, c: silent } }),
    decide({ seats: split, decide: { by: 'unanimous', otherwise: 'hold' } }),
    decide({ decide: { rounds: 3 }, seats: { a: persuaded, b: chooses('replace') } }),
    decide({ review: { within: '1s', onTimeout: 'hold' } }),
    decide({ seats: split, decide: { by: 'unanimous' }, review: {} }, {}, { outcome: 'replace' }),
  ]);
  expect(ways.map(({ run }) => run.decision.basis).join()).toBe(
    'rule,vote,vote,otherwise,vote,timeout,review',
  );
  for (const way of ways)
    expect(verifyExport(way, keys)).toMatchObject({ verified: true, checks: { outcome: [] } });

  // What a server could seal if it counted wrongly.
  function miscounted(exported: any, change: (copy: any, definition: any) => unknown): string {
    const { sealedCase, canonicalEvents } = changed(exported, (copy) =>
      change(copy, copy.sealedCase.header.plan.scenario.panel),
    );
    const run = { header: sealedCase.header, progress: initialProgress() };
    for (const event of canonicalEvents) advanceProgress(run.progress, event);
    return checkOutcome(run, run.header.plan.scenario.panel, canonicalEvents).join('\n');
  }
  const [byRule, asNeeded, , otherwise, debate, timeout, review] = ways;
  const cases: [any, (copy: any, definition: any) => unknown, string][] = [
    [byRule, (_, { rules }) => (rules[0].outcome = 'replace'), 'count.outcome'],
    [asNeeded, (copy) => (dataOf(copy, 'decision.finalized').fields.amount = 80), 'it is 60'],
    [asNeeded, (copy) => (dataOf(copy, 'seat.answered').outcome = 'hold'), 'not the one in its'],
    [asNeeded, (_, { decide }) => (decide.by = 'unanimous'), 'needed the answer of c'],
    [asNeeded, (_, definition) => (definition.review = {}), 'needed a review'],
    [otherwise, (_, { decide }) => (decide.by = 'majority'), 'count.basis'],
    [debate, (_, { seats }) => (seats[0].weight = 5), 'had won in round 1'],
    [timeout, (_, { review }) => (review.onTimeout = 'replace'), 'decision.action'],
    [review, (copy) => (dataOf(copy, 'review.answered').outcome = 'hold'), 'by the review'],
  ];
  for (const [exported, change, problem] of cases)
    expect(miscounted(exported, change)).toContain(problem);
});

test('the command says what was sealed, and refuses a pack whose seal was removed', async () => {
  const olderKeys = saved('keys.json', JSON.stringify({ keys: keys.keys }));
  const stripped = saved(
    'stripped.json',
    JSON.stringify({ ...pack, seal: null, sealedCase: null }),
  );
  async function verify(...args: string[]) {
    const command = startConvene(['runs', 'verify', ...args], stack.env);
    return [await command.exited, command.output()];
  }
  expect(
    await Promise.all([
      verify(saved('panel.json', JSON.stringify(panel)), '--keys', stack.apiUrl, '--require-seal'),
      verify(stripped),
      verify(stripped, '--keys', olderKeys),
      verify(stripped, '--keys', olderKeys, '--require-seal'),
    ]),
  ).toEqual([
    [0, expect.stringMatching(/ok +outcome[^]*decided "refund"[^]*Sealed at/)],
    [1, expect.stringMatching(/FAILED +seal\s+The seal was removed/)],
    [0, expect.stringMatching(/has no seal[^]*Not covered: the inputs/)],
    [1, expect.stringMatching(/FAILED +seal/)],
  ]);
});

test('replaced keys stay published, and an export without prompts verifies', async () => {
  await stack.kill('SIGTERM');
  for (const file of ['receipts.pem', 'seals.key']) rmSync(path.join(stack.dataDir, 'keys', file));
  stack.env.CONVENE_HIDE_PROMPTS = 'true';
  await stack.restart();
  const later = await decide({});
  const published = await get('/.well-known/receipt-keys.json');
  expect(published).toMatchObject({
    keys: [{}, keys.keys[0]],
    sealKeys: [{}, keys.sealKeys[0]],
  });
  expect(verifyExport(later, keys).verified).toBe(false);

  const hidden = await exportOf(panel.run.id);
  expect([panel, hidden].map((each) => JSON.stringify(each).includes(PROMPT))).toEqual([
    true,
    false,
  ]);
  expect([later, hidden, pack].map((each) => problemsOf(each, published)).join('')).toBe('');
  expect(verifyExport(hidden, published).notCovered.join()).toContain('prompts and replies');
  const invented = changed(hidden, (copy) => (copy.modelCalls[0].reply = {}));
  expect(problemsOf(invented, published)).toContain('its reply');
});
