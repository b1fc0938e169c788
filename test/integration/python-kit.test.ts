import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTcpServer, type AddressInfo } from 'node:net';
import path from 'node:path';
import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import { packageRoot } from '../../lib/config/paths';
import { startTestPanel, type TestPanel } from '../support/panel';
import { reconnected } from '../support/sessions';
import { tools } from '../support/tools';

const SCRIPTED = path.join(packageRoot, 'test/fixtures/panel/agents/scripted.py');
const PYTHONPATH = ['agents/python', 'agents/examples/shared']
  .map((folder) => path.join(packageRoot, folder))
  .join(path.delimiter);
const PAIR = { a: 'scripted', b: 'scripted' };
const BOTH_APPROVE = { context: { a: 'APPROVE', b: 'APPROVE' } };
const PURCHASE = {
  transactionAmount: 2400,
  deviceTrustScore: 0.18,
  accountAgeDays: 14,
  isVipCustomer: true,
  priorChargebacks: 1,
};

let panel: TestPanel;
beforeAll(async () => {
  panel = await startTestPanel();
});
afterAll(() => panel.stop());

type Session = Awaited<ReturnType<TestPanel['open']>>;

const typesSentBy = (sender: string, { history }: Awaited<ReturnType<Session['decide']>>) =>
  history.filter((message) => message.sender === sender).map(({ type }) => type);
const evaluate = (session: Session, sender: string, recommendation = 'APPROVE') =>
  session.say(sender, 'Evaluation', { proposalId: 'p', recommendation, confidence: 0.9 });
const newFolder = () => mkdtempSync(path.join(panel.runtime.config.CONVENE_DATA_DIR, 'scratch-'));

async function environmentFor(session: Session, id: string) {
  const file = path.join(newFolder(), 'bootstrap.json');
  writeFileSync(file, JSON.stringify(await session.bootstrap(id)));
  return { MACP_BOOTSTRAP_FILE: file, PYTHONPATH };
}

/** Runs Python with no host, as someone would by hand. */
async function runByHand(session: Session, id: string, args: string[], env = {}) {
  const options = { env: { ...(await environmentFor(session, id)), ...env } };
  return promisify(execFile)(tools.python, args, options);
}

test('gRPC itself never repeats a call, since its retries can spin when a connection drops', async () => {
  let attempts = 0;
  // HTTP/2's empty SETTINGS, and a GOAWAY which says that no call was processed.
  const settings = Buffer.from('000000040000000000', 'hex');
  const goAway = Buffer.from('0000080700000000000000000000000000', 'hex');
  const refusing = createTcpServer((socket) => {
    socket.on('error', () => undefined).write(settings);
    socket.on('data', (bytes) => {
      if (!bytes.includes('ListModes')) return;
      attempts += 1;
      socket.write(goAway);
    });
  });
  await once(refusing.listen(0, '127.0.0.1'), 'listening');
  const script = `
import asyncio, contextlib, grpc
from macp.v1.core_pb2 import ListModesRequest
from convene_kit.connections import _Connection
async def ask():
    with contextlib.suppress(grpc.RpcError):
        client = _Connection("127.0.0.1:${(refusing.address() as AddressInfo).port}", False, True)
        await client.stub.ListModes(ListModesRequest())
asyncio.run(ask())`;
  const env = { PYTHONPATH: path.join(packageRoot, 'agents/python') };
  await promisify(execFile)(tools.python, ['-c', script], { env }).finally(() => refusing.close());
  expect(attempts).toBe(1);
});

describe('after a restart', () => {
  test('an agent votes by its earlier evaluation, and does not assess again', async () => {
    const session = await panel.open(PAIR, BOTH_APPROVE);
    await evaluate(session, 'a', 'REJECT');
    const decision = await session.decide(['a', 'b', 'risk']);

    expect(typesSentBy('a', decision)).toEqual(['Evaluation', 'Vote']);
    expect(decision.reports[0].output).toBe('Voted REJECT\n');
  });

  test('an agent that has voted sends nothing more', async () => {
    const session = await panel.open(PAIR, BOTH_APPROVE);
    await Promise.all([session.start('a'), session.start('b')]);
    const decision = await session.decide(['a', 'risk']);

    expect(typesSentBy('a', decision)).toEqual(['Evaluation', 'Vote']);
    expect(decision.reports[0].output).toBe('');
  });

  test('an agent keeps its earlier objection', async () => {
    const session = await panel.open(PAIR, BOTH_APPROVE);
    await session.say('a', 'Objection', { proposalId: 'p', severity: 'high', reason: 'Stolen.' });
    const { reason } = await session.decide();
    expect(reason).toContain('a blocks: Stolen.');
  });
});

test('waits out a suspension and a restart of the runtime', async () => {
  const session = await panel.open(PAIR, BOTH_APPROVE);
  const first = session.start('a');
  await session.historyUntil('Evaluation');
  await session.control('suspendSession');
  const second = session.start('b');
  await panel.runtime.restart();
  await reconnected(panel.client);
  await session.control('resumeSession');

  expect(await session.decide(['risk'])).toMatchObject({ action: 'approve' });
  const firstTry = { ending: 'finished', attempts: 1 };
  expect(await Promise.all([first, second])).toMatchObject([firstTry, firstTry]);
});

test('leaves a cancelled session without an error', async () => {
  const session = await panel.open(PAIR, BOTH_APPROVE);
  await session.control('cancelSession');
  expect(await session.start('a')).toMatchObject({ ending: 'finished', attempts: 1 });
});

test('still votes when a peer has closed evaluation by voting early', async () => {
  const session = await panel.open(PAIR, BOTH_APPROVE);
  await session.say('b', 'Vote', { proposalId: 'p', vote: 'APPROVE' });
  expect(typesSentBy('a', await session.decide(['a', 'risk']))).toEqual(['Vote']);
});

test('fails with the cause when it is not a participant', async () => {
  const session = await panel.open(PAIR, BOTH_APPROVE);
  await expect(runByHand(session, 'stranger', [SCRIPTED])).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/FORBIDDEN/),
  });
});

test('a resident agent holds more runs than a connection has streams, and keeps them apart', async () => {
  const sessions = await Promise.all(
    Array.from({ length: 135 }, () => panel.open(PAIR, BOTH_APPROVE)),
  );
  const broken = await panel.open(PAIR);
  const reports = Promise.all(sessions.map((session) => session.start('a')));
  await Promise.all(sessions.map((session) => session.historyUntil('Evaluation')));
  expect(await broken.start('a')).toMatchObject({
    ending: 'gave_up',
    failure: expect.stringContaining('KeyError'),
  });
  await Promise.all(sessions.map((session) => evaluate(session, 'b')));

  expect((await reports).map(({ output }) => output.match(/assessing in .*/g))).toEqual(
    sessions.map(({ id }) => [`assessing in ${id}`]),
  );
});

test('says it is ready, and exits when its host goes away', async () => {
  const session = await panel.open(PAIR, BOTH_APPROVE);
  const env = { ...(await environmentFor(session, 'a')), CONVENE_HOST_FD: '3' };
  const agent = spawn(tools.python, [SCRIPTED], {
    env,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
  });
  const channel = agent.stdio[3] as Duplex;
  expect(JSON.parse(String(await once(channel, 'data')))).toEqual({ type: 'ready' });
  await session.historyUntil('Evaluation');
  channel.destroy();
  expect(await once(agent, 'exit')).toEqual([0, null]);
});

test('answers its host’s pings when it is resident', async () => {
  const agent = spawn(tools.python, [SCRIPTED], {
    env: { PYTHONPATH, CONVENE_HOST_FD: '3', CONVENE_RESIDENT: '1' },
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
  });
  const channel = agent.stdio[3] as Duplex;
  await once(channel, 'data');
  channel.write('{"type": "ping"}\n');
  expect(JSON.parse(String(await once(channel, 'data')))).toEqual({ type: 'pong' });
  channel.destroy();
});

describe('the shipped specialists', () => {
  const entry = (name: string) =>
    path.join(packageRoot, `agents/examples/${name}-agent/${name}_agent.py`);
  const withoutFramework = (name: string, module: string) => [
    '-c',
    `import os, runpy, sys
sys.modules["${module}"] = None
sys.path.insert(0, os.path.dirname(sys.argv[1]))
runpy.run_path(sys.argv[1], run_name="__main__")`,
    entry(name),
  ];

  test.each([
    ['fraud', 'langgraph', 'REVIEW', 'LangGraph'],
    ['growth', 'langchain_core', 'APPROVE', 'LangChain'],
    ['compliance', 'crewai', 'REVIEW', 'CrewAI'],
  ])('%s falls back to its rules without %s, and says so', async (name, module, verdict, label) => {
    const session = await panel.open({ a: `${name}-agent` }, { context: PURCHASE });
    const { stdout } = await runByHand(session, 'a', withoutFramework(name, module));
    expect(stdout).toMatch(new RegExp(`Evaluated ${verdict}: .*${label} is not installed`));
  });

  test('ask for review of inputs that they do not understand', async () => {
    const context = { ...PURCHASE, deviceTrustScore: 'high' };
    const session = await panel.open({ a: 'growth-agent' }, { context });
    expect(await session.decide()).toMatchObject({
      action: 'step_up',
      reason: expect.stringContaining("deviceTrustScore is 'high', not a number from 0 to 1"),
    });
  });

  test('report a model’s usage, and write nothing to HOME or stderr', async () => {
    const content = '{"recommendation": "BLOCK", "confidence": 0.7, "reason": "Sanctioned."}';
    const usage = { prompt_tokens: 11, completion_tokens: 7, total_tokens: 18 };
    const endpoint = createServer((_, response) => {
      response.setHeader('content-type', 'application/json');
      response.end(JSON.stringify({ model: 'local', usage, choices: [{ message: { content } }] }));
    }).listen(0, '127.0.0.1');
    await once(endpoint, 'listening');
    const session = await panel.open({ a: 'compliance-agent' }, { context: PURCHASE });
    const home = newFolder();

    const signal = await panel
      .firstSignalOf(async () => {
        const { stdout, stderr } = await runByHand(session, 'a', [entry('compliance')], {
          HOME: home,
          TMPDIR: home,
          CONVENE_MODEL: 'local',
          CONVENE_MODEL_BASE_URL: `http://127.0.0.1:${(endpoint.address() as AddressInfo).port}/v1`,
        });
        expect(stdout).toBe('Evaluated BLOCK: Sanctioned. [CrewAI with local]\nVoted REJECT\n');
        expect({ stderr, files: readdirSync(home) }).toEqual({ stderr: '', files: [] });
      })
      .finally(() => endpoint.close());
    expect(signal).toMatchObject({
      signalType: 'llm.call.completed',
      correlationSessionId: session.id,
      data: { model: 'local', promptTokens: 11, completionTokens: 7, totalTokens: 18 },
    });
  });
});
