import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { stringify } from 'yaml';
import { verifyExport } from '../../lib/audit/receipts/verify';
import { packageRoot } from '../../lib/config/paths';
import { watchingSignal } from '../../lib/temporal/contract';
import { call, clientOf, eventOf } from '../support/api';
import { directClients } from '../support/direct-clients';
import { peerService } from '../support/peer';
import { newPng } from '../support/photo-panel';
import { startConvene, until } from '../support/processes';
import { cleanEnvironment, startTestStack, type TestStack } from '../support/stack';
import { tools } from '../support/tools';

const TOKEN = 'tok-9f8e7d6c5b4a';
const SHIP = JSON.stringify({ outcome: 'ship', reason: 'Fine.' });
const peer = peerService();

describe('on a stack', () => {
  let stack: TestStack;
  const get = async (route: string) => (await call(stack, 'GET', route)).body;
  const finished = (runId: string): Promise<any> => clientOf(stack).finished(runId);
  const start = async (inputs = {}, name = 'order') =>
    (await clientOf(stack).startRun({ scenarioRef: `panels/${name}@1.0.0`, inputs })).runId;
  const sentTo = (seat: string) => peer.requests.filter(({ json }) => json.seat === seat);

  beforeAll(async () => {
    stack = await startTestStack({ env: { PEER_TOKEN: TOKEN } });
    const seat = { http: peer.url, headers: { authorization: 'Bearer ${PEER_TOKEN}' } };
    const panel = {
      question: 'Ship?',
      inputs: { photo: { type: 'file', optional: true }, n: { type: 'number', default: 1 } },
      outcomes: ['ship', 'hold'],
      seats: { a: { ...seat, sees: ['n'] }, b: structuredClone(seat) },
    };
    mkdirSync(path.join(stack.projectDir, 'panels'), { recursive: true });
    writeFileSync(path.join(stack.projectDir, 'panels/order.yaml'), stringify(panel));
    const reviewed = stringify({ ...panel, review: {} });
    writeFileSync(path.join(stack.projectDir, 'panels/reviewed.yaml'), reviewed);
  });
  afterAll(() => stack.stop());

  test('a run shows its wait, survives a kill, and asks for each answer once', async () => {
    let isDown = true;
    peer.handle = (res, { json }) =>
      json.seat === 'b' && isDown ? res.writeHead(503).end(`No ${TOKEN}`) : res.end(SHIP);
    const png = newPng();
    const upload = await fetch(`${stack.apiUrl}/files`, { method: 'POST', body: png as never });
    const runId = await start({ photo: await upload.json() });
    await eventOf(clientOf(stack), runId, 'seat.answered');
    const wait = { participantId: 'b', kind: 'remote', reason: 'It answered 503: No [redacted]' };
    await until(async () => (await get(`/runs/${runId}`)).waitingFor[0]?.reason === wait.reason);
    expect((await get(`/runs/${runId}/state`)).waitingFor).toMatchObject([wait]);

    await stack.kill();
    isDown = false;
    await stack.restart();
    expect((await finished(runId)).decision).toMatchObject({ outcome: 'ship', basis: 'vote' });
    expect(sentTo('a').map(({ json }) => json.inputs)).toEqual([{ n: 1 }]);
    expect(new Set(sentTo('b').map(({ headers }) => headers['idempotency-key'])).size).toBe(1);
    expect(sentTo('b')[0].json.inputs.photo).toMatchObject({
      mediaType: 'image/png',
      data: png.toString('base64'),
    });

    const exported = await get(`/runs/${runId}/export`);
    expect(verifyExport(exported, await get('/.well-known/receipt-keys.json')).verified).toBe(true);
    expect(JSON.stringify(exported) + stack.output()).not.toContain(TOKEN);
  });

  test('a review that follows a long silence holds no activity', async () => {
    const direct = directClients(stack);
    let answer!: () => void;
    const isReleased = new Promise<void>((resolve) => (answer = resolve));
    peer.handle = (res) => isReleased.then(() => res.end(SHIP));
    const runId = await start({}, 'reviewed');
    const workflow = direct.temporal.workflow.getHandle(runId);
    await until(async () =>
      (await workflow.fetchHistory()).events!.some(
        (event) =>
          event.workflowExecutionSignaledEventAttributes?.signalName === watchingSignal.name,
      ),
    );
    answer();
    await eventOf(clientOf(stack), runId, 'review.requested');
    await until(async () => (await workflow.describe()).raw.pendingActivities!.length === 0);
    await direct.close();
    await call(stack, 'POST', `/runs/${runId}/review`, { outcome: 'hold', reason: 'Not yet.' });
    expect((await finished(runId)).decision.outcome).toBe('hold');
  });

  test('no seat is asked again during a review: not after a kill, nor by a fork', async () => {
    peer.handle = (res) => res.end(SHIP);
    const runId = await start({}, 'reviewed');
    await eventOf(clientOf(stack), runId, 'review.requested');
    await stack.restart();

    const fork = await call(stack, 'POST', `/runs/${runId}/fork`, { seats: { a: { weight: 2 } } });
    expect((await finished(fork.body.runId)).decision.outcome).toBe('ship');
    await call(stack, 'POST', `/runs/${runId}/review`, { outcome: 'hold', reason: 'Not yet.' });
    const seat = { status: 'answered', outcome: 'ship' };
    expect((await finished(runId)).decision).toMatchObject({
      outcome: 'hold',
      basis: 'review',
      seats: [seat, seat],
    });
    expect(peer.requests).toHaveLength(2);
  });

  test('a retry asks only the absent seat, and a fork only the seat whose case changed', async () => {
    peer.handle = (res, { json }) => res.writeHead(json.seat === 'b' ? 403 : 200).end(SHIP);
    const failed = await finished(await start());
    expect(failed.errorMessage).toContain('b was absent. It answered 403');
    peer.handle = (res) => res.end(SHIP);
    const again = async (id: string, how: string, body: object) =>
      finished((await call(stack, 'POST', `/runs/${id}/${how}`, body)).body.runId);
    const retried = await again(failed.id, 'retry', {});
    const forked = await again(retried.id, 'fork', {
      seats: { a: { weight: 2 }, b: { sees: [] } },
    });
    expect([retried.status, forked.status]).toEqual(['completed', 'completed']);
    expect([sentTo('a').length, sentTo('b').length]).toEqual([1, 3]);
  });

  test("a backtest gives the seats' cost as unknown, and can reuse their answers", async () => {
    peer.handle = (res) => res.end(SHIP);
    async function backtest(query = ''): Promise<any> {
      const route = `/batches?scenarioRef=panels/order@1.0.0${query}`;
      const csv = { 'content-type': 'text/csv' };
      const { id } = (await call(stack, 'POST', route, 'n,expected\n1,ship', csv)).body;
      await until(async () => (await get(`/batches/${id}`)).status !== 'running');
      return get(`/batches/${id}`);
    }
    const first = await backtest();
    expect(first.estimate).toMatchObject({ usd: null, unpricedSeats: ['a', 'b'] });
    const { id } = await backtest(`&reuse=${first.id}`);
    const score = { agreed: 1, costUsd: null };
    expect(await get(`/batches/${id}/scores`)).toMatchObject({
      panel: score,
      seats: [score, score],
    });
    expect(peer.requests).toHaveLength(2);
  });

  test('a cancelled run closes its requests', async () => {
    const closed: Promise<unknown>[] = [];
    peer.handle = (res) => closed.push(once(res, 'close'));
    const runId = await start();
    await until(() => closed.length === 2);
    await call(stack, 'POST', `/runs/${runId}/cancel`, {});
    await Promise.all(closed);
    expect((await finished(runId)).status).toBe('cancelled');
  });
});

test("the page's example is recorded, and replays without its service", async () => {
  const project = mkdtempSync(path.join(tmpdir(), 'convene-http-'));
  cpSync(path.join(packageRoot, 'examples/http'), project, { recursive: true });
  const file = path.join(project, 'panels/order.yaml');
  const panel = readFileSync(file, 'utf8');
  expect(readFileSync(path.join(packageRoot, 'docs/http-seats.md'), 'utf8')).toContain(panel);
  async function convene(args: string[], env = {}): Promise<string> {
    const command = startConvene(args, { ...cleanEnvironment(), ...env }, project);
    await command.exited;
    return command.output();
  }

  const service = spawn(tools.python, ['service.py', '0'], { cwd: project });
  try {
    const [RISK_URL] = /http:\S+/.exec(String(await once(service.stdout, 'data')))!;
    const recorded = await convene(['test', '--record'], { RISK_URL, RISK_TOKEN: TOKEN });
    expect(recorded).toMatch(/Recorded 2 remote answers[^]*2 passed, 0 failed/);
    service.kill();

    writeFileSync(file, panel.replace('amount: 5000', 'amount: 6000'));
    expect(await convene(['test'])).toMatch(/risk has no recorded reply[^]*1 passed, 1 failed/);
    expect(await convene(['panel', 'lint'])).toContain('RISK_TOKEN is not set here');
    expect(await convene(['panel', 'dry-run', file, '--set', 'amount=1'])).toContain(
      'risk: http ${RISK_URL}/answer, not asked, cost unknown',
    );
  } finally {
    service.kill();
    rmSync(project, { recursive: true });
  }
});
