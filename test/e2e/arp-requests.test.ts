// Two stacks: an insurer that answers, and a shop whose seat asks it.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse, stringify } from 'yaml';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { packageRoot } from '../../lib/config/paths';
import { openStore } from '../../lib/store/store';
import { call, clientOf, eventOf } from '../support/api';
import { admin, pair, startArpStacks, type ArpStack } from '../support/arp';
import { addPanel } from '../support/limits';
import { startConvene, until } from '../support/processes';
import { webhookReceiver } from '../support/receiver';

const EXAMPLE = path.join(packageRoot, 'examples/arp');
const read = (file: string) => readFileSync(path.join(EXAMPLE, file), 'utf8');
const receiver = webhookReceiver();

let stacks: Awaited<ReturnType<typeof startArpStacks>>;
let insurer: ArpStack;
let shop: ArpStack;
let connectionId: string;

const get = async (stack: ArpStack, route: string) => (await call(stack, 'GET', route)).body;
const ofConnection = (stack: ArpStack, method: string, step = '') =>
  admin(stack, method, `/connections/${connectionId}${step}`);

async function grant(terms: object): Promise<void> {
  connectionId = await pair(insurer, shop, terms);
}

async function ask(value: number, mode?: 'live'): Promise<string> {
  const request = { scenarioRef: 'panels/parcel', inputs: { orderId: 'A1', value }, mode };
  return (await clientOf(shop).startRun(request)).runId;
}
const seatOf = async (runId: string): Promise<any> =>
  (await eventOf(clientOf(shop), runId, 'seat.answered')).data;
const insurerRuns = async (): Promise<any[]> =>
  (await get(insurer, `/runs?tags=${connectionId}`)).data;
const reasonsAt = async (stack: ArpStack): Promise<string[]> =>
  (await ofConnection(stack, 'GET', '/audit')).entries.map(
    ({ reason, decision }: any) => reason?.split(/:? /)[0] ?? decision,
  );

async function waitForReview(): Promise<string> {
  const { id } = await until(async () => (await insurerRuns())[0]);
  await eventOf(clientOf(insurer), id, 'review.requested');
  return id;
}

beforeAll(async () => {
  // The shop must hear of a revocation from the denial, and not from a poll.
  stacks = await startArpStacks({ beta: { CONVENE_ARP_POLL_SECONDS: '86400' } });
  ({ alpha: insurer, beta: shop } = stacks);
  cpSync(path.join(EXAMPLE, 'insurer'), insurer.projectDir, { recursive: true });
  cpSync(path.join(EXAMPLE, 'shop'), shop.projectDir, { recursive: true });

  const cover = parse(read('insurer/panels/cover.yaml'));
  const variants = {
    reviewed: { ...cover, review: { within: '3d' }, then: { insure: { post: receiver.url } } },
    silent: { ...cover, seats: { a: { rules: [{ when: 'false', outcome: 'decline' }] } } },
    other: {
      ...cover,
      inputs: { value: 'string' },
      seats: { a: { rules: [{ outcome: 'decline' }] } },
    },
  };
  for (const [name, panel] of Object.entries(variants))
    writeFileSync(path.join(insurer.projectDir, `panels/${name}.yaml`), stringify(panel));
  const parcel = parse(read('shop/panels/parcel.yaml'));
  const outcomes = {
    insure: { fields: { premium: { type: 'number', optional: true } } },
    decline: 'No',
  };
  const seats = { insurer: { ...parcel.seats.insurer, resource: 'Panel:cover' } };
  const priced = stringify({ ...parcel, outcomes, seats });
  writeFileSync(path.join(shop.projectDir, 'panels/priced.yaml'), priced);
});
afterEach(() =>
  Promise.all([insurer, shop].map((stack) => ofConnection(stack, 'POST', '/revoke'))),
);
afterAll(() => stacks?.stop());

test("the page's example decides, and both sides have it in their audit chains", async () => {
  const page = readFileSync(path.join(packageRoot, 'docs/arp-requests.md'), 'utf8');
  expect(page).toContain(read('shop/panels/parcel.yaml'));
  await grant({ panels: ['cover'] });
  const { decision }: any = await clientOf(shop).finished(await ask(200));
  expect(decision.seats).toMatchObject([{ outcome: 'insure', reason: 'The panel voted for it.' }]);
  expect(await insurerRuns()).toMatchObject([
    { mode: 'sandbox', metadata: { requester: { actorId: shop.did } } },
  ]);

  await until(async () => (await reasonsAt(insurer)).includes('reply_delivered'));
  expect(await reasonsAt(insurer)).toEqual([
    'connection_paired',
    'allow',
    'run_started',
    'run_completed',
    'reply_delivered',
  ]);
  expect(await reasonsAt(shop)).toEqual(['connection_paired', 'request_sent', 'reply_received']);
  const command = startConvene(['arp', 'audit', connectionId], insurer.env, insurer.projectDir);
  await command.waitFor(/run_completed[^]*intact: 5 entries/);
});

test('the inbox answers a stranger as ARP says, and limits the size', async () => {
  await grant({ panels: ['cover'] });
  expect(await call(insurer, 'POST', '/didcomm', 'hello')).toMatchObject({
    status: 400,
    body: { ok: false, error: { code: 'invalid_envelope' } },
  });
  expect((await call(insurer, 'POST', '/didcomm', 'a'.repeat(1024 * 1024 + 1))).status).toBe(413);
});

test('the policy and the obligations hold, also after both keys are rotated', async () => {
  const page = readFileSync(path.join(packageRoot, 'docs/arp-requests.md'), 'utf8');
  const obligations = [
    { type: 'redact_fields', params: { fields: ['reason'] } },
    { type: 'rate_limit', params: { max: 1, window: 'day' } },
  ];
  await grant({ policy: /```cedar\n([^`]+)/.exec(page)![1], obligations });
  expect(await seatOf(await ask(9000))).toMatchObject({
    status: 'absent',
    errorCode: 'ARP_DENIED',
    reason: 'It denied "decide" on "Panel:cover": policy_denied.',
  });

  await Promise.all([insurer, shop].map((stack) => admin(stack, 'POST', '/arp/rotate')));
  const request = { scenarioRef: 'panels/priced', inputs: { orderId: 'A1', value: 200 } };
  const answer = await seatOf((await clientOf(shop).startRun({ ...request, mode: 'live' })).runId);
  expect(answer).toMatchObject({ outcome: 'insure', fields: { premium: 4 }, reason: '' });
  expect((await seatOf(await ask(200))).reason).toContain('rate_limited');
  expect(await insurerRuns()).toMatchObject([{ mode: 'live' }]);
});

test('under a live grant, only a live run of the caller starts a live run', async () => {
  await grant({ panels: ['cover'], live: true });
  const modes = async () => (await insurerRuns()).map(({ mode }) => mode).sort();
  await seatOf(await ask(200));
  expect(await modes()).toEqual(['sandbox']);

  const runId = await ask(200, 'live');
  await clientOf(shop).finished(runId);
  expect(await modes()).toEqual(['live', 'sandbox']);

  const fork = await call(shop, 'POST', `/runs/${runId}/fork`, { inputs: { value: 300 } });
  await seatOf(fork.body.runId);
  expect(await modes()).toEqual(['live', 'sandbox', 'sandbox']);
});

test.each([
  ['other', 'invalid_inputs: Input validation failed'],
  ['silent', 'run_failed: The run ended without a decision ('],
])('the panel "%s" answers with an error', async (panel, error) => {
  await grant({ panels: [panel] });
  const seat = await seatOf(await ask(200));
  expect(seat).toMatchObject({ status: 'absent', reason: expect.stringContaining(error) });
});

test("a revocation cancels the peer's run, and its seat takes the denial as notice", async () => {
  await grant({ panels: ['reviewed'] });
  const runId = await ask(200);
  const insurerRunId = await waitForReview();
  await ofConnection(insurer, 'POST', '/revoke');
  expect(await clientOf(insurer).finished(insurerRunId)).toMatchObject({ status: 'cancelled' });
  expect(await seatOf(runId)).toMatchObject({ status: 'absent', errorCode: 'ARP_DENIED' });
  expect((await ofConnection(shop, 'GET')).connection.status).toBe('revoked');
});

test("a peer's run is cancelled when its connection expires", async () => {
  await grant({ panels: ['reviewed'] });
  const runId = await ask(200);
  const insurerRunId = await waitForReview();
  const store = await openStore(loadConfig(insurer.env), createLogger({ LOG_LEVEL: 'silent' }));
  const connection = store.db.updateTable('arp_connections').where('id', '=', connectionId);
  await connection.set({ expires_at: Date.now() }).execute();
  await store.close();
  expect(await clientOf(insurer).finished(insurerRunId)).toMatchObject({ status: 'cancelled' });
  expect((await seatOf(runId)).reason).toContain('connection_expired');
});

test("a peer may ask a pack's scenario", async () => {
  await grant({ scenarios: ['operations/release-approval'] });
  const scenarioRef = addPanel(shop, 'release', {
    inputs: { release: 'string', hasRollbackPlan: 'boolean' },
    outcomes: ['quorum.approved', 'quorum.rejected'],
    seats: { insurer: { arp: insurer.did } },
  });
  const inputs = { release: 'shop-2', hasRollbackPlan: true };
  const { runId } = await clientOf(shop).startRun({ scenarioRef, inputs });
  expect(await seatOf(runId)).toMatchObject({ status: 'answered', outcome: 'quorum.approved' });
  expect(await insurerRuns()).toMatchObject([{ mode: 'sandbox', status: 'completed' }]);
});

test('a waiting seat is absent once its own side suspends the connection', async () => {
  await grant({ panels: ['reviewed'] });
  const runId = await ask(200);
  await waitForReview();
  await ofConnection(shop, 'POST', '/suspend');
  expect(await seatOf(runId)).toMatchObject({ status: 'absent', errorCode: 'ARP_NOT_CONNECTED' });
});

test('a reviewed answer arrives although both sides are killed between request and reply', async () => {
  await grant({ panels: ['reviewed'], live: true });
  const runId = await ask(200, 'live');
  const insurerRunId = await waitForReview();
  await shop.kill();
  const review = { outcome: 'insure', fields: { premium: 9 }, reason: 'An internal note.' };
  expect((await call(insurer, 'POST', `/runs/${insurerRunId}/review`, review)).status).toBeLessThan(
    300,
  );
  await insurer.process().waitFor(/an ARP reply failed/);
  await insurer.kill();
  await Promise.all([insurer.restart(), shop.restart()]);

  expect(await seatOf(runId)).toMatchObject({ outcome: 'insure', reason: 'A person decided.' });
  expect(await insurerRuns()).toHaveLength(1);
  await until(() => receiver.received.length > 0);
  for (const stack of [insurer, shop])
    expect(await ofConnection(stack, 'GET', '/audit/verify')).toMatchObject({ isIntact: true });
});
