import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { until } from '../support/processes';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { proposedSession } from '../support/sessions';

let runtime: TestRuntime;
let client: RuntimeClient;
const children: ChildProcess[] = [];
const scratch = (name: string) => path.join(runtime.config.CONVENE_DATA_DIR, name);

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
  const entryPoints = [path.join(__dirname, '../fixtures/chatty-voter.ts')];
  buildSync({ entryPoints, outfile: scratch('voter.js'), bundle: true, platform: 'node' });
});

afterAll(async () => {
  for (const child of children) child.kill('SIGKILL');
  client.close();
  await runtime.stop();
});

function startVoter(env: Record<string, string>) {
  const child = spawn(process.execPath, [scratch('voter.js')], {
    env,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  children.push(child);
  const socket = child.stdio[3] as Socket;
  const told: any[] = [];
  let stderr = '';
  createInterface({ input: socket }).on('line', (line) => told.push(JSON.parse(line)));
  child.stderr!.on('data', (text) => (stderr += text));
  return {
    child,
    socket,
    told,
    tell: (message: object) => socket.write(`${JSON.stringify(message)}\n`),
    ended: once(child, 'close').then(([code]) => ({ code, stderr })),
  };
}

async function setUpSession(vote: string) {
  const session = await proposedSession(runtime, client);
  const bootstrap = await session.bootstrap('agent', { vote });
  const file = scratch(`${session.id}.json`);
  writeFileSync(file, JSON.stringify(bootstrap));
  return { ...session, bootstrap, env: { MACP_BOOTSTRAP_FILE: file } };
}

test('an agent with no host exits 0 at the Commitment', async () => {
  const session = await setUpSession('APPROVE');
  const { ended } = startVoter(session.env);
  await session.historyUntil('Vote');
  await session.commit();

  expect(await ended).toEqual({ code: 0, stderr: '' });
});

test.each([
  ['it gets SIGTERM', (voter: ReturnType<typeof startVoter>) => voter.child.kill('SIGTERM')],
  ['its host is gone', (voter: ReturnType<typeof startVoter>) => voter.socket.destroy()],
])('a hosted agent says that it is ready, and exits 0 when %s', async (_, end) => {
  const voter = startVoter({ ...(await setUpSession('APPROVE')).env, CONVENE_HOST_FD: '3' });
  expect(await until(() => voter.told[0])).toEqual({ type: 'ready' });

  end(voter);

  expect(await voter.ended).toEqual({ code: 0, stderr: '' });
});

test('a refused agent exits 1 with the refusal', async () => {
  expect(await startVoter((await setUpSession('MAYBE')).env).ended).toEqual({
    code: 1,
    stderr: expect.stringContaining("refused agent's Vote (INVALID_ENVELOPE)"),
  });
});

test.each([
  ['{"auth_token": "s3cret", ', /is not JSON/],
  ['{"auth_token": "s3cret"}', /participant_id/],
])('the bootstrap file %s is refused without being quoted', async (text, cause) => {
  writeFileSync(scratch('broken.json'), text);

  const { code, stderr } = await startVoter({ MACP_BOOTSTRAP_FILE: scratch('broken.json') }).ended;

  expect(code).toBe(1);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toContain('s3cret');
});

test('a resident agent keeps its runs apart, whether they finish, stop or fail', async () => {
  const voter = startVoter({ CONVENE_HOST_FD: '3', CONVENE_RESIDENT: '1' });
  const runs = {
    finishes: await setUpSession('APPROVE'),
    stops: await setUpSession('REJECT'),
    fails: await setUpSession('MAYBE'),
  };
  const messagesOf = (id: string) => voter.told.filter((message) => message.id === id);
  const exitOf = (id: string) => until(() => messagesOf(id).find(({ type }) => type === 'exit'));

  for (const [id, { bootstrap }] of Object.entries(runs))
    voter.tell({ type: 'start', id, bootstrap });
  expect((await exitOf('fails')).error).toMatch(/INVALID_ENVELOPE/);
  expect((await runs.stops.historyUntil('Vote')).at(-1)?.payload.vote).toBe('REJECT');
  voter.tell({ type: 'ping' });
  await until(() => voter.told.some(({ type }) => type === 'pong'));
  voter.tell({ type: 'stop', id: 'stops' });
  await exitOf('stops');
  await runs.finishes.historyUntil('Vote');
  await runs.finishes.commit();
  await exitOf('finishes');

  for (const [id, text] of [
    ['finishes', 'Voting APPROVE\n'],
    ['stops', 'Voting REJECT\n'],
  ]) {
    expect(messagesOf(id)).toEqual([
      { type: 'output', id, stream: 'stdout', text },
      { type: 'exit', id },
    ]);
  }
});
