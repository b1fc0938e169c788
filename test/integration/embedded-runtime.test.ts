import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { createRuntimeClient, type RuntimeClient } from '../../lib/macp/runtime-client';
import { openSigningKeys } from '../../lib/macp/signing-keys';
import { embeddedRuntime } from '../../lib/stack/runtime/service';
import { launch } from '../../lib/stack/service-process';
import { until } from '../support/processes';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { reconnected, testSession } from '../support/sessions';
import { tools } from '../support/tools';

let runtime: TestRuntime;
let client: RuntimeClient;

beforeAll(async () => {
  runtime = await startTestRuntime();
  client = createRuntimeClient({ address: runtime.address });
});
afterAll(async () => {
  client.close();
  await runtime.stop();
});

const callWithToken = (token: string, runtimeClient = client) =>
  runtimeClient.call('listSessions', {}, { token: async () => token });
const newToken = () => runtime.tokens.forAgent('agent', 'macp.mode.decision.v1');

test('a bare name, which dev auth would take for a token, is refused', async () => {
  await expect(callWithToken('agent')).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
});

test('keys created after the runtime started are accepted, and older tokens stay valid', async () => {
  const older = await newToken();
  await callWithToken(older);
  const keys = openSigningKeys(runtime.config);
  keys.rotate();
  keys.rotate();
  const newer = await newToken();
  await until(() => callWithToken(newer).catch(() => false));
  await expect(callWithToken(older)).resolves.toBeDefined();
});

test("more sessions than the runtime's default limit can be opened by one sender", async () => {
  const acks = await Promise.all(
    Array.from({ length: 70 }, () => testSession(runtime, client).open()),
  );
  expect(acks.filter((ack) => ack.ok)).toHaveLength(70);
});

test("an ended session's history and receipt key survive a restart", async () => {
  const session = testSession(runtime, client);
  await session.open();
  await session.say('lead', 'Proposal', { proposal_id: 'p', option: 'go' });
  await session.commit();
  const receiptKeys = () => client.call('getReceiptKeys', {}, session.as('lead'));
  const before = await receiptKeys();
  expect(JSON.stringify(before)).toContain('Ed25519');

  await runtime.restart();
  await reconnected(client);
  expect(await session.historyUntil('Commitment')).toHaveLength(3);
  expect(await receiptKeys()).toEqual(before);
});

test('from an image, it gets its settings through docker, after the last container is removed', async () => {
  const dataDir = path.join(runtime.config.CONVENE_DATA_DIR, 'container');
  mkdirSync(dataDir);
  // A fake `docker` that runs the real runtime with the variables that the container would get.
  const docker = path.join(dataDir, 'docker');
  const script = `#!/bin/sh
    echo "$1" >> calls; [ "$1" = run ] || exit 1
    while [ $# -gt 1 ]; do [ "$1" = --env ] && export "$2"; shift; done
    echo "$1" >> calls; exec '${tools.runtime}'`;
  writeFileSync(docker, script, { mode: 0o755 });

  const config = { ...runtime.config, CONVENE_DATA_DIR: dataDir };
  const service = await embeddedRuntime(config, { program: docker, image: 'an-image' });
  const running = await launch(service, dataDir);
  const contained = createRuntimeClient({ address: service.address });
  try {
    expect(readFileSync(path.join(dataDir, 'calls'), 'utf8')).toBe('rm\nrun\nan-image\n');
    await expect(callWithToken('agent', contained)).rejects.toMatchObject({
      code: 'UNAUTHENTICATED',
    });
  } finally {
    contained.close();
    await running.stop('SIGKILL');
    await service.release();
  }
});
