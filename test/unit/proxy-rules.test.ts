import { exemptLoopback, isDirect, noGrpcProxyEntries } from '../../lib/config/proxy';
import { proxyEnvironment } from '../../lib/hosting/proxy-environment';
import { checkProxy } from '../../lib/stack/checks/proxy';
import { startRefusingProxy } from '../support/refusing-proxy';

const PROXY = 'http://proxy.test:3128';
const LOOPBACK = 'localhost,127.0.0.1,::1';

test.each([
  'localhost:1',
  'LocalHost.:1',
  'api.localhost',
  '127.8.9.1:50051',
  '[::1]:50051',
  '[::ffff:127.0.0.1]:1',
  '0.0.0.0:1',
  'dns:///localhost:1',
  'ipv4:127.0.0.1:1',
])('%s is always reached directly', (address) => {
  expect(isDirect(address)).toBe(true);
});

test.each([
  ['localhost.example.test:1', '', false],
  ['notlocalhost:1', '', false],
  ['127.0.0.1.example.test:1', '', false],
  ['runtime.test:1', 'other.test,', false],
  ['runtime.test:1', '*', true],
  ['runtime.test:1', 'other.test, *', true],
  ['a.corp.test:1', '.corp.test', true],
  ['a.corp.test:1', '*.CORP.test', true],
  ['acorp.test:1', 'corp.test', false],
  ['corp.test:1', 'corp.test:1', true],
  ['corp.test:2', 'corp.test:1', false],
  ['dns:53', 'dns', true],
  ['10.1.2.3:1', 'fd00::/8 10.0.0.0/8', true],
  ['[fd00::1]:1', '10.0.0.0/8,fd00::/8', true],
  ['[fd00::1]:1', '::1', false],
])('%s with NO_PROXY=%j is direct: %s', (address, NO_PROXY, expected) => {
  expect(isDirect(address, noGrpcProxyEntries({ NO_PROXY }))).toBe(expected);
});

test.each([
  [{}, undefined],
  [{ ALL_PROXY: PROXY }, LOOPBACK],
  [{ https_proxy: PROXY, NO_PROXY: '.corp.test' }, `.corp.test,${LOOPBACK}`],
  [{ https_proxy: PROXY, no_proxy: '*' }, '*'],
])('the process exempts loopback, given %j', (given, expected) => {
  const env: NodeJS.ProcessEnv = { ...given };
  exemptLoopback(env);
  expect([env.no_proxy, env.NO_PROXY]).toEqual([expected, expected]);
});

describe("an agent's variables", () => {
  test('leave out what httpx cannot start with', () => {
    const worker = { ALL_PROXY: 'socks5://proxy.test', no_proxy: '', NO_PROXY: '[::1],fd00::/8,a' };
    const env = proxyEnvironment(worker, {}, undefined);
    expect(env.no_proxy).toBe('::1,a,localhost,127.0.0.1');
    expect(env).not.toHaveProperty('ALL_PROXY');
  });

  test('name no proxy when every host is exempt', () => {
    const env = proxyEnvironment({ http_proxy: PROXY, no_proxy: '*' }, {}, undefined);
    expect(env).toEqual({ no_proxy: '*', NO_PROXY: '*', no_grpc_proxy: LOOPBACK });
  });

  test("take the manifest's proxy and list in either case, and still exempt loopback", () => {
    const worker = { https_proxy: PROXY, grpc_proxy: PROXY, no_proxy: 'worker.test' };
    const own = { HTTPS_PROXY: 'http://own.test', NO_PROXY: 'agent.test' };
    expect(proxyEnvironment(worker, own, '127.0.0.2:50051')).toEqual({
      grpc_proxy: PROXY,
      no_proxy: `agent.test,${LOOPBACK}`,
      NO_PROXY: `agent.test,${LOOPBACK}`,
      no_grpc_proxy: `agent.test,127.0.0.2,${LOOPBACK}`,
    });
  });
});

test.each(['all_proxy', 'ALL_PROXY'])('doctor ignores a SOCKS proxy in %s', async (name) => {
  const proxy = await startRefusingProxy();
  const { host } = new URL(proxy.url);
  const env = { [name]: `socks5://${host}` };
  const results = await Promise.all([
    checkProxy(env),
    checkProxy({ ...env, https_proxy: proxy.url }),
  ]).finally(() => proxy.close());
  expect(results).toEqual([
    { status: 'ok', detail: 'none is used, because a SOCKS proxy in all_proxy is ignored' },
    { status: 'ok', detail: `${host} (https_proxy), except for loopback` },
  ]);
});
