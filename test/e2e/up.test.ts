import { descendantsOf, isAlive, startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

let stack: TestStack;
afterEach(() => stack?.stop());

const getJson = async (url: string): Promise<any> => (await fetch(url)).json();

test('a new data folder gets one first run, and Ctrl-C leaves no process', async () => {
  stack = await startTestStack({ demo: true });
  const { apiUrl, temporalUiUrl, pids } = stack.stackFile();
  const runs = async () => (await getJson(`${apiUrl}/runs`)).data;
  const [run] = await runs();
  expect(run.status).toBe('completed');
  for (const text of [run.metadata.finalAction, apiUrl, temporalUiUrl]) {
    expect(stack.output()).toContain(text);
  }

  const started = descendantsOf(pids.stack);
  expect(started).toEqual(expect.arrayContaining([pids.temporal, pids.runtime]));
  expect(await stack.kill('SIGINT')).toBe(0);
  await until(() => !started.some(isAlive));

  await stack.restart();
  expect(await runs()).toEqual([run]);
});

test('a separate API and worker join the services, finish a run, and stop on SIGTERM', async () => {
  stack = await startTestStack({ args: ['--no-api', '--no-worker'] });
  const [api, worker] = [startConvene(['api'], stack.env), startConvene(['worker'], stack.env)];
  await Promise.all([api.waitFor(/API is up/), worker.waitFor(/worker is up/)]);

  const response = await fetch(`${stack.apiUrl}/runs`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ scenarioRef: 'fraud/high-value-new-device@1.0.0' }),
  });
  const { runId } = (await response.json()) as { runId: string };
  const status = async () => (await getJson(`${stack.apiUrl}/runs/${runId}`)).status;
  await until(async () => ['completed', 'failed'].includes(await status()));
  expect(await status()).toBe('completed');

  const agents = descendantsOf(worker.pid);
  expect(await Promise.all([api.kill('SIGTERM'), worker.kill('SIGTERM')])).toEqual([0, 0]);
  await until(() => !agents.some(isAlive));
});
