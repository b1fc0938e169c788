import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { call, FRAUD } from '../support/api';
import { startConvene, until } from '../support/processes';
import { startRefusingProxy } from '../support/refusing-proxy';
import { startTestStack } from '../support/stack';

/** Makes `fetch` read the proxy variables, as NODE_USE_ENV_PROXY does in newer versions of Node. */
const FETCH_USES_PROXY = require.resolve('../fixtures/fetch-uses-proxy.js');

test('with every proxy variable set, a stack decides a run and never calls the proxy', async () => {
  const proxy = await startRefusingProxy();
  const paths: string[] = [];
  const collector = createServer((request, response) => {
    paths.push(request.resume().url!);
    response.end('{}');
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  const collectorUrl = `http://127.0.0.1:${(collector.address() as AddressInfo).port}`;
  const stack = await startTestStack({
    env: {
      ...proxy.env,
      NODE_OPTIONS: `--require ${JSON.stringify(FETCH_USES_PROXY)}`,
      OTEL_EXPORTER_OTLP_ENDPOINT: collectorUrl,
      JAEGER_BASE_URL: collectorUrl,
    },
  });
  try {
    const run = startConvene(['run', FRAUD], stack.env);
    expect([await run.exited, run.output()]).toEqual([0, expect.stringContaining('completed')]);
    expect((await call(stack, 'GET', '/api/jaeger/services')).status).toBe(200);
    await until(() => paths.includes('/v1/traces'));
    await until(async () => (await call(stack, 'GET', '/readyz?strict=true')).status === 200);
    expect(proxy.hosts).toEqual([]);
  } finally {
    await stack.stop();
    collector.close().closeAllConnections();
    proxy.close();
  }
});
