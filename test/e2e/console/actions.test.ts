import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { claimPort } from '../../../lib/process/ports';
import { call, clientOf, UNDECIDED } from '../../support/api';
import { describeInBrowser, useConsole } from '../../support/browser';
import { externalDescriptor } from '../../support/direct-clients';
import { startConvene, until } from '../../support/processes';
import { sharedStack } from '../../support/stack';

const stack = sharedStack();
const client = clientOf(stack);

describeInBrowser("an operator's actions in the console", () => {
  const ui = useConsole(stack.apiUrl);
  const { button, link, field, region, see } = ui;
  const idsOf = async (query: Record<string, string>) =>
    (await client.listRuns(query)).data.map(({ id }) => id).sort();

  test('selected runs are cancelled, exported, retried and deleted, and each action skips the runs it does not apply to', async () => {
    const tags = randomUUID();
    const start = () => client.startRun({ ...externalDescriptor(), execution: { tags: [tags] } });
    await Promise.all([start(), start()]);
    const first = await idsOf({ tags });
    async function selectAll(count: number) {
      await see(new RegExp(`^${count} matching runs$`));
      await field('Select all').check();
    }

    await ui.page.setViewportSize({ width: 1024, height: 768 });
    await ui.open(`runs?tags=${tags}`);
    await field('Select all').waitFor();
    const top = async () => (await field('Search runs').boundingBox())!.y;
    const topBefore = await top();
    await selectAll(2);
    expect(await top()).toBe(topBefore);
    expect([await button('Retry').isEnabled(), await button('Delete').isEnabled()]).toEqual([
      false,
      false,
    ]);
    await button('Cancel').click();
    await see('Cancel 2 active runs?');
    await button('Cancel the runs').click();
    await see('2 runs cancelled.');

    await selectAll(2);
    const bundles = JSON.parse(readFileSync(await ui.download(button('Export')), 'utf8'));
    expect(bundles.map(({ run }: any) => [run.id, run.status]).sort()).toEqual(
      first.map((id) => [id, 'cancelled']),
    );
    await field(/^Fresh$/).check();
    const retry = ui.page.waitForRequest('**/runs/batch/retry');
    await button('Retry').click();
    expect((await retry).postDataJSON()).toMatchObject({ fresh: true });
    await see('2 runs retried.');

    await selectAll(4);
    expect(await button('Retry').isEnabled()).toBe(false);
    await button('Delete').click();
    await see('Delete 2 ended runs?');
    await button('Delete the runs').click();
    await see(/^2 matching runs$/);
    const { data: left } = await client.listRuns({ tags });
    expect(left.map(({ metadata }) => metadata.retryOf).sort()).toEqual(first);
    await Promise.all(left.map(({ id }) => client.cancelRun(id)));
  });

  test('a backtest is cancelled, retried and deleted', async () => {
    const { id: batchId } = await client.request<{ id: string }>('POST', '/batches', {
      query: { scenarioRef: UNDECIDED, concurrency: 1 },
      headers: { 'content-type': 'application/octet-stream' },
      body: Buffer.from('behaviour\nwait\nwait'),
    });
    const waitForRunCount = (runs: number) =>
      until(async () => (await idsOf({ batchId })).length === runs);

    await ui.open(`backtests/${batchId}`);
    await waitForRunCount(1);
    await button('Cancel').click();
    await button('Cancel the backtest').click();
    await see('2 cancelled');
    await see('Cancelled', region('Rows'));
    await ui.page.setViewportSize({ width: 768, height: 768 });
    await ui.check();
    await button('Retry 2 runs').click();
    await see('Pending', region('Rows'));
    await waitForRunCount(2);
    await call(stack, 'POST', `/batches/${batchId}/cancel`);
    // A request for the page's data may still be under way.
    ui.expectError(new RegExp(`404 .*/batches/${batchId}`));
    await button('Delete').click();
    await button('Delete the backtest').click();
    await see('The backtest was deleted.');
    expect(await idsOf({ batchId })).toEqual([]);
  });

  test("a schedule's Run now starts a run, is skipped while that lasts, and narrows a what-if", async () => {
    const id = `console-${randomUUID()}`;
    await call(stack, 'POST', '/schedules', { id, scenarioRef: UNDECIDED, cron: '0 0 29 2 *' });
    await ui.open(`schedules/${id}`);
    await button('Run now').click();
    await see('A run was started.');
    await link('Undecided', region('Recent runs')).waitFor();
    await button('Run now').click();
    await see('Skipped, because an earlier run is still going.');

    await link('All its runs').click();
    await link('Try a policy on these').click();
    await button('Try this policy').click();
    await see(`of the schedule ${id}`);
    await see('No completed run matches');

    const runs = await idsOf({ scheduleId: id });
    expect(runs).toHaveLength(1);
    await client.cancelRun(runs[0]!);
    await call(stack, 'DELETE', `/schedules/${id}`);
  });

  test('the breaker of an API whose runtime is down can be reset', async () => {
    const [port, unused] = await Promise.all([claimPort(), claimPort()]);
    const own = { apiUrl: `http://127.0.0.1:${port.port}` };
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const api = startConvene(['api'], {
      ...stack.env,
      PORT: `${port.port}`,
      CONVENE_SIGNING_KEY: privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
      MACP_RUNTIME_ADDRESS: `127.0.0.1:${unused.port}`,
    });
    try {
      await api.waitFor(/The API is up/);
      await until(async () => (await call(own, 'GET', '/readyz')).body.circuitBreaker === 'OPEN');
      await ui.open('observability', own.apiUrl);
      await button('Close it now').waitFor();
      await button('Close it now').click();
      await see('Reset through the API.', region('Runtime circuit breaker'));
    } finally {
      await ui.page.goto('about:blank');
      await api.kill();
      port.release();
      unused.release();
    }
  });
});
