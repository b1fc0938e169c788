import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { claimPort } from '../../../lib/process/ports';
import { clientOf } from '../../support/api';
import { describeInBrowser, useConsole } from '../../support/browser';
import { directClients, externalDescriptor } from '../../support/direct-clients';
import { startConvene, type TestProcess } from '../../support/processes';
import { sharedStack } from '../../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

describeInBrowser('the console of an API with keys and a Jaeger', () => {
  const ui = useConsole(stack.apiUrl);
  const { button, field, heading, region, see } = ui;

  let isJaegerUp = true;
  const jaeger = createServer((_req, res) => {
    const spans = [
      { spanID: '1', operationName: 'RunWorkflow', startTime: 1e15, duration: 2500e3 },
    ];
    res.writeHead(isJaegerUp ? 200 : 503).end(JSON.stringify({ data: [{ spans }] }));
  });
  let port: Awaited<ReturnType<typeof claimPort>>;
  let api: TestProcess;
  let runId: string;

  async function startApi() {
    api = startConvene(['api'], {
      ...stack.env,
      PORT: `${port.port}`,
      AUTH_API_KEYS: 'viewer:looks-only:read',
      JAEGER_BASE_URL: `http://127.0.0.1:${(jaeger.address() as AddressInfo).port}`,
    });
    await api.waitFor(/The API is up/);
  }

  async function signIn(address: string, key = 'looks-only') {
    await ui.page.context().clearCookies();
    await ui.open(address, `http://127.0.0.1:${port.port}`);
    await field('API key').fill(key);
    await button('Sign in').click();
  }

  beforeAll(async () => {
    port = await claimPort();
    await new Promise<void>((listening) => jaeger.listen(0, '127.0.0.1', listening));
    [{ runId }] = await Promise.all([client.startRun(externalDescriptor()), startApi()]);
    await direct.open(runId);
  });
  afterAll(async () => {
    await api.kill();
    jaeger.close();
    port.release();
  });

  test('a wrong key is refused at the field', async () => {
    ui.expectError(/401 .*\/auth\/session/);
    await signIn('', 'wrong');
    await see('That is not one of the API keys.');
    await ui.check();
  });

  test('a reader cannot write, and follows a run through a restart of the API', async () => {
    await signIn(`runs/${runId}`);
    await see('Live', field('Connection'));
    expect(await button('Suspend').isDisabled()).toBe(true);
    expect(await button('Export').isEnabled()).toBe(true);
    const readableByScripts = await ui.page.evaluate(
      '[document.cookie, JSON.stringify([localStorage, sessionStorage])]',
    );
    expect(readableByScripts).toEqual(['', expect.not.stringContaining('looks-only')]);

    ui.expectError(/net::ERR_/);
    await api.kill();
    await see('Reconnecting', field('Connection'));
    await direct.commit(runId);
    const { lastEventSeq } = await client.finished(runId);
    await startApi();
    await heading('Approve', region('Outcome')).waitFor();
    await see(`${lastEventSeq} / ${lastEventSeq}`);

    ui.expectError(/401 /);
    await button('Sign out').click();
    await heading('Sign in').waitFor();
  });

  test("Jaeger's spans are shown beside our own, which stay when it is down", async () => {
    await signIn(`traces?run=${runId}`);
    await see('RunWorkflow', region('From Jaeger'));
    await see('2.5 s', region('From Jaeger'));

    isJaegerUp = false;
    ui.expectError(/50\d .*\/api\/jaeger/);
    await ui.page.reload();
    await see('Jaeger is down');
    await see('queue', field('Spans'));
    expect(await ui.page.getByRole('alert').count()).toBe(0);
  });
});
