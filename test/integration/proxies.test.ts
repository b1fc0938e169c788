// Names under .test are given only to clients that must hand them to the proxy.
import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { request } from 'undici';
import { packageRoot } from '../../lib/config/paths';
import { proxyEnvironment } from '../../lib/hosting/proxy-environment';
import { openDispatchers } from '../../lib/models/proxy';
import { startRefusingProxy, type RefusingProxy } from '../support/refusing-proxy';
import { startTestRuntime, type TestRuntime } from '../support/runtime';
import { tools } from '../support/tools';

let proxy: RefusingProxy;
let runtime: TestRuntime;
beforeAll(async () => {
  runtime = await startTestRuntime();
});
afterAll(() => runtime.stop());
beforeEach(async () => {
  proxy = await startRefusingProxy();
});
afterEach(() => proxy.close());

/** Each program asks every address for its modes, and prints whether it answered. */
const NODE_CLIENT = `
  const { createRuntimeClient } = require('./dist/lib/macp/runtime-client');
  const asks = process.argv.slice(1).map((address) => {
    const client = createRuntimeClient({ address });
    return client.call('listModes', {}).then(() => 'yes', () => 'no').finally(client.close);
  });
  Promise.all(asks).then((answers) => console.log(answers.join('\\n')));`;

const PYTHON_SDK = `
import sys, grpc, httpx
from macp_sdk import MacpClient
httpx.Client()
for address in sys.argv[1:]:
    try:
        MacpClient(target=address, secure=False, allow_insecure=True).list_modes()
        print("yes")
    except Exception:
        print("no")`;

const PYTHON_KIT = `
import asyncio, sys
from convene_kit.connections import _Connection
async def main():
    for address in sys.argv[1:]:
        try:
            await _Connection(address, False, True).list_modes()
            print("yes")
        except Exception:
            print("no")
asyncio.run(main())`;

async function expectOnlyOthersProxied(command: string[], variables: NodeJS.ProcessEnv) {
  const addresses = [runtime.address, runtime.address.replace('127.0.0.1', 'localhost')];
  const env = {
    ...variables,
    PYTHONPATH: path.join(packageRoot, 'agents/python'),
    PYTHONDONTWRITEBYTECODE: '1',
  };
  const args = [...command.slice(1), ...addresses, 'runtime.test:50051'];
  const { stdout } = await promisify(execFile)(command[0], args, { env, cwd: packageRoot });
  expect(stdout).toBe('yes\nyes\nno\n');
  expect(new Set(proxy.hosts)).toEqual(new Set(['runtime.test']));
}

test.each(['http_proxy', 'https_proxy', 'grpc_proxy'])(
  'the server and the Node kit use %s for other hosts only',
  (name) =>
    expectOnlyOthersProxied([process.execPath, '-e', NODE_CLIENT], {
      [name]: proxy.url,
      no_proxy: 'other.test',
    }),
);

test('the Python kit, hosted elsewhere, uses the proxy for other hosts only', () =>
  expectOnlyOthersProxied([tools.python, '-c', PYTHON_KIT], proxy.env));

test('so does a hosted agent on the plain SDK, whatever its manifest exempts', () => {
  const own = { NO_PROXY: 'other.test,[::1],fd00::/8', no_grpc_proxy: 'other.test' };
  const env = { ...own, ...proxyEnvironment(proxy.env, own, runtime.address) };
  return expectOnlyOthersProxied([tools.python, '-c', PYTHON_SDK], env);
});

test.each(['ALL_PROXY', 'all_proxy'])('models and actions fall back on %s', async (name) => {
  const dispatcherFor = openDispatchers({ [name]: proxy.url });
  const url = new URL('http://models.test/v1');
  await (await request(url, { dispatcher: dispatcherFor(url) })).body.dump();
  expect(proxy.hosts).toEqual(['models.test']);
});
